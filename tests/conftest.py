import subprocess
import sys
from pathlib import Path

import pytest

from tests.postgres import ABSENT, TOOLS, Postgres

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


@pytest.fixture(scope="session")
def postgres_server():
    if not TOOLS:
        pytest.skip(ABSENT)
    with Postgres() as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    """With no store in it."""
    for (schema,) in postgres_server.sql("SELECT nspname FROM pg_namespace WHERE nspname ~ '^dispatchd_'"):
        postgres_server.sql(f"DROP SCHEMA {schema} CASCADE")
    return postgres_server
