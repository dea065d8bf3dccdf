import subprocess
import sys
from pathlib import Path

import pytest

from tests.postgres import ABSENT, TOOLS, Postgres
from tests.public_data import Missing
from tests.public_data import public_data as find_public_data

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def examples():
    return ROOT / "daemon" / "examples"


@pytest.fixture(scope="session")
def public_data():
    """`public_data / name` is a path in the third parties' data. The test skips if that set is absent."""

    class Folder:
        def __truediv__(self, name):
            try:
                return find_public_data(name)
            except Missing as reason:
                pytest.skip(str(reason))

    return Folder()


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
