"""Every generated page, by its file name."""

from pathlib import Path

from docs.generate.lists import alerts, findings, headings, metrics, reasons
from docs.generate.settings import settings
from docs.generate.topics import commands, topics

FOLDER = Path(__file__).parent.parent / "reference"
COMMAND = "python -m docs.generate"
_NOTICE = f"<!-- Generated from the code. Change the code, then run `{COMMAND}`. -->"


def pages() -> dict[str, str]:
    return {
        f"{page.__name__}.md": "\n\n".join(filter(None, (_NOTICE, *page()))) + "\n"
        for page in (settings, topics, commands, reasons, metrics, alerts, findings, headings)
    }
