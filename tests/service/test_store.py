import sqlite3
from contextlib import closing

import pytest

from daemon.service.store import migrations
from daemon.service.store.format import FILE_NAME, StoreError
from daemon.service.store.history import segments
from daemon.service.store.journal import Batch
from daemon.service.store.sqlite import Store
from schemas.settings.service import StoreSettings


def opened(folder, site="test", **settings):
    return closing(Store(folder, site, StoreSettings(**settings)))


def put(store, at, events="[]", flush=True, **records):
    store.commit(Batch(at, events, None), {("call", key): body for key, body in records.items()}, flush=flush)


@pytest.fixture
def path(tmp_path):
    with opened(tmp_path) as store:
        store.snapshot({}, "{}", 0)
        put(store, 1, a={"state": "carrying", "due": float("inf")})
    return tmp_path / FILE_NAME


def test_records_come_back_as_they_were_stored(path):
    with opened(path.parent) as store:
        assert store.records() == {"call": {"a": {"state": "carrying", "due": float("inf")}}}
        assert (store.last_batch, store.last_at) == (1, 1)
    assert path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: b"not a database" * 100,
        lambda whole: whole[: len(whole) // 3],
        lambda whole: whole[:8192] + b"\xff" * 4096 + whole[12288:],
        lambda whole: whole.replace(b"carrying", b"carryinG"),
    ],
    ids=["emptied", "replaced", "cut short", "page lost", "bit flipped"],
)
def test_a_damaged_store_is_refused_and_left_as_it_is(path, damage):
    path.write_bytes(broken := damage(path.read_bytes()))
    with pytest.raises(StoreError, match="is damaged"), opened(path.parent) as store:
        store.records()
    assert path.read_bytes() == broken


def test_a_store_that_has_gone_missing_is_not_made_anew(path):
    path.unlink()
    with pytest.raises(StoreError, match="missing"):
        opened(path.parent)
    assert not path.exists()


def test_a_store_that_has_lost_its_end_is_taken_only_on_purpose(path):
    older = path.read_bytes()
    with opened(path.parent) as store:
        put(store, 2, b={})
    path.write_bytes(older)
    with pytest.raises(StoreError, match="ends at batch 1, but had reached 2"):
        opened(path.parent)
    (path.parent / "dispatchd.lock").unlink()
    with opened(path.parent) as store:
        assert list(store.records()["call"]) == ["a"]


def test_another_sites_store_and_a_file_for_a_directory_are_refused(path):
    with pytest.raises(StoreError, match="belongs to the site 'test'"):
        opened(path.parent, "other")
    with pytest.raises(StoreError, match="cannot use"):
        opened(path)


def test_an_older_format_is_copied_and_migrated_and_a_newer_one_refused(path, monkeypatch):
    def rename(records):
        records["errand"] = {key: {"was": body["state"]} for key, body in records.pop("call").items()}

    monkeypatch.setattr(migrations, "MIGRATIONS", (*migrations.MIGRATIONS, rename))
    for _ in range(2):
        with opened(path.parent) as store:
            assert store.records() == {"errand": {"a": {"was": "carrying"}}}
    assert [segment.records for segment in segments(path.parent, 0, 9)] == [{}]
    monkeypatch.undo()
    with pytest.raises(StoreError, match="from a newer dispatchd"):
        opened(path.parent)
    (copy,) = path.parent.glob("*.format-*.sqlite")
    copy.replace(path)
    with opened(path.parent) as store:
        assert "a" in store.records()["call"]


def test_a_failed_migration_changes_nothing(path, monkeypatch):
    failing = (*migrations.MIGRATIONS, dict.clear, lambda records: records["call"])
    monkeypatch.setattr(migrations, "MIGRATIONS", failing)
    with pytest.raises(StoreError, match="left as it is: KeyError"):
        opened(path.parent)
    monkeypatch.undo()
    with opened(path.parent) as store:
        assert "a" in store.records()["call"]


def test_a_failed_commit_changes_nothing(path):
    with opened(path.parent) as store:
        store._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(StoreError, match="disk is full"):
            put(store, 2, a=None, b={"note": "x" * 100_000})
        assert (list(store.records()["call"]), store.last_batch) == (["a"], 1)


def test_each_snapshot_gives_the_records_as_they_then_stood(tmp_path):
    with opened(tmp_path) as store:
        expected = []
        for at, changes in enumerate([{"a": {"n": 1}}, {"b": {"n": 1}}, {"a": {"n": 2}}, {"a": None}, {}]):
            store.snapshot({("clock", ""): {"at": at}}, "{}", at)
            expected.append(store.records())
            put(store, at, **changes)
            put(store, at, **changes)
        assert [segment.records for segment in segments(tmp_path, 0, 9)] == expected


@pytest.mark.parametrize(
    "limit", [{"journal_megabytes": 0.1}, {"journal_days": 0.001, "snapshot_seconds": 10}]
)
def test_history_is_bounded_across_restarts_and_the_state_is_kept(path, limit):
    sizes = []
    for life in range(4):
        with opened(path.parent, **limit) as store:
            for at in range(200 * life + 2, 200 * life + 202):
                if store.snapshot_due(at) or at % 200 == 2:
                    store.snapshot({}, "{}", at)
                put(store, at, "x" * 1000, flush=False, b={"at": at})
            assert list(store.records()["call"]) == ["a", "b"]
        sizes.append(path.stat().st_size)
    assert sizes[-1] <= 1.1 * sizes[0] < 300_000
    with closing(sqlite3.connect(path)) as db:
        assert 50 < db.execute("SELECT count(*) FROM journal").fetchone()[0] < 120
