import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def examples():
    return ROOT / "daemon" / "examples"


@pytest.fixture(scope="session")
def public_data():
    """Third parties' benchmarks and layouts, which the project may not ship."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the third-party data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def cli():
    def run(*arguments, **options):
        command = [sys.executable, "-m", "daemon", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, **options)

    return run
