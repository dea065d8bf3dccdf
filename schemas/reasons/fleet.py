"""The reasons of calls and vehicles, in English and Chinese."""

WORDS: dict[str, tuple[str, str]] = {}
