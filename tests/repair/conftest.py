import pytest

from schemas.repair import Problem


@pytest.fixture(scope="session")
def field12(examples):
    return Problem.model_validate_json((examples / "field-12.json").read_bytes())


@pytest.fixture(scope="session")
def field40(examples):
    return Problem.model_validate_json((examples / "field-40.json").read_bytes())
