"""What can be wrong with a store."""

from schemas.errors import InputError


class StoreError(InputError):
    """The store cannot be read or written."""


class StoreFull(StoreError):
    """Its disk is full or failing, which may pass."""


class StoreLost(StoreError):
    """The database is out of reach, or another daemon has the lease. A commit under way may have held."""


def damaged(store: object, how: str) -> StoreError:
    return StoreError(
        f"the store {store} is damaged ({how}); it is left as it is. "
        "Restore a backup, or move it away to start with no work"
    )
