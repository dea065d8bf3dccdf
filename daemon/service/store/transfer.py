"""Copies a whole store, with its history, between state directories and databases."""

from contextlib import closing
from typing import NamedTuple

from daemon.service.store.database import tables_of
from daemon.service.store.errors import StoreError
from daemon.service.store.opening import open_to_fill, open_to_read
from daemon.service.store.store import require_site, verified_records
from schemas.settings.site import Settings


class Copied(NamedTuple):
    site: str
    target: str
    records: int
    batches: int


def copy_store(source: Settings, target: Settings, *, stopped: bool) -> Copied:
    """The copy keeps the source's site and format. Unless `stopped`, it is one moment of a running site."""
    with closing(open_to_read(source, stopped=stopped)) as old, old.frozen():
        if "site" in source.model_fields_set:
            require_site(old, source.site)
        site, records = old.site(), verified_records(old)
        with closing(open_to_fill(target.model_copy(update={"site": site}))) as new:
            if any(new.rows(f"SELECT 1 FROM {table} LIMIT 1") for table in tables_of(new.format())):
                raise StoreError(f"there is already a store in {new.name}, and it is left as it is")
            require_site(new, site)
            new.load({table: old.dump(table) for table in tables_of(old.format())}, old.format())
            batches = new.rows("SELECT count(*) FROM journal")[0][0]
            return Copied(site, new.name, sum(map(len, records.values())), batches)
