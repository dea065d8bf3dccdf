from tests.service.conftest import place

__all__ = ["place"]
