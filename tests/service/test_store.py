"""What holds for a store on either database."""

import pytest
from typer.testing import CliRunner

from daemon.cli.main import build
from daemon.service.store import migrations
from daemon.service.store.database import TABLES
from daemon.service.store.errors import StoreError
from daemon.service.store.journal import Batch
from tests.service.stores import Place, put

A = {"state": "carrying", "due": float("inf")}


@pytest.fixture
def used(place):
    with place.open() as store:
        store.snapshot({}, "{}", 0)
        put(store, 1893456000.123456, a=A)
    return place


def command(*arguments):
    return CliRunner().invoke(build(), ["store", *map(str, arguments)], catch_exceptions=False).stdout


def everything(place):
    with place.read() as database:
        tables = {table: sorted(database.rows(f"SELECT * FROM {table}"), key=repr) for table in TABLES}
        return database.site(), database.format(), tables


def test_records_come_back_as_they_were_stored(used):
    odd = {key: {"note": f"{key}\0"} for key in ("Z", "a'; --", "b ? %s \\", "排队")}
    with used.open() as store:
        assert (store.last_batch, store.last_at) == (1, 1893456000.123456)
        put(store, 2, **odd)
    with used.open() as store:
        assert list(store.records()["call"].items()) == sorted((odd | {"a": A}).items())


def test_a_clearing_is_kept_until_it_is_confirmed(used):
    with used.open() as store:
        store.commit(Batch(2, "[]", None), {}, [("calls", "a"), ("calls", "b"), ("calls", "a")], flush=True)
        store.cleared(("calls", "a"))
        put(store, 3)
        assert store.clears() == [("calls", "b")]


def test_a_changed_record_fails_its_checksum(used):
    with used.open() as store:
        store.database.write([("UPDATE records SET body = '{}'", [()])], flush=True)
        with pytest.raises(StoreError, match="record 'a' fails its checksum"):
            store.records()


def test_a_failed_commit_changes_nothing(used):
    with used.open() as store:
        with pytest.raises(StoreError):
            store.database.write([("DELETE FROM records", [()]), ("DELETE FROM absent", [()])], flush=True)
        store.database.probe()
        assert list(store.records()["call"]) == ["a"]


def test_an_older_format_is_migrated_with_the_first_commit_and_a_newer_one_refused(used, monkeypatch):
    def rename(records):
        records["errand"] = {key: {"was": body["state"]} for key, body in records.pop("call").items()}

    with used.open() as store:
        store.snapshot({}, "{}", 1)
        put(store, 2)
    before, history = everything(used), used.segments()
    monkeypatch.setattr(migrations, "MIGRATIONS", (*migrations.MIGRATIONS, rename))
    with used.open() as store:
        assert store.records() == {"errand": {"a": {"was": "carrying"}}}
    assert everything(used) == before
    for at in (3, 4):
        with used.open() as store:
            store.snapshot({}, "{}", at)
            assert store.records() == {"errand": {"a": {"was": "carrying"}}}
    assert used.segments() == history
    monkeypatch.undo()
    with pytest.raises(StoreError, match="from a newer dispatchd"):
        used.open()


def test_a_failed_migration_changes_nothing(used, monkeypatch):
    before = everything(used)
    failing = (*migrations.MIGRATIONS, dict.clear, lambda records: records["call"])
    monkeypatch.setattr(migrations, "MIGRATIONS", failing)
    with pytest.raises(StoreError, match="left as it is: KeyError"), used.open() as store:
        put(store, 2)
    assert everything(used) == before


def test_each_snapshot_gives_the_records_as_they_then_stood(place):
    with place.open() as store:
        expected = []
        for at, changes in enumerate([{"a": {"n": 1}}, {"b": {"n": 1}}, {"a": {"n": 2}}, {"a": None}, {}]):
            store.snapshot({("clock", ""): {"at": at}}, "{}", at)
            expected.append(store.records())
            put(store, at, **changes)
            put(store, at, **changes)
        assert [segment.records for segment in place.segments()] == expected


@pytest.mark.parametrize(
    "limit", [{"journal_megabytes": 0.1}, {"journal_days": 0.001, "snapshot_seconds": 10}]
)
def test_history_is_bounded_across_restarts_and_the_state_is_kept(place, limit):
    for life in range(3):
        with place.open(**limit) as store:
            for at in range(150 * life, 150 * life + 150):
                if store.snapshot_due(at) or at % 150 == 0:
                    store.snapshot({}, f"setup {life}", at)
                put(store, at, "x" * 1000, flush=False, **{"b" if at else "a": {"at": at}})
            assert list(store.records()["call"]) == ["a", "b"]
            assert store.database.size() > 0
    _, _, tables = everything(place)
    assert 50 < len(tables["journal"]) < 120
    assert len(tables["earlier"]) <= len(tables["snapshots"]) < 20
    assert [body for _, body in tables["setups"]] == ["setup 2"]


def test_a_backup_is_a_state_directory_and_is_taken_beside_the_daemon(used, tmp_path):
    with used.open():
        assert "1 records" in command("backup", tmp_path / "backup", *used.flags)
    assert everything(Place(tmp_path / "backup")) == everything(used)
    with pytest.raises(StoreError, match="already a store"):
        command("backup", tmp_path / "backup", *used.flags)


def test_a_site_is_copied_whole_to_postgres_and_back(postgres, tmp_path):
    first, there, back = Place(tmp_path / "first"), Place(tmp_path, postgres.url), Place(tmp_path / "back")
    with first.open() as store:
        for at in range(3):
            store.snapshot({}, "{\t\\N\n}", at + 0.1)
            store.commit(Batch(at, "[]", None), {("call", "排队"): A | {"at": at}}, [("a",)], flush=True)
        with pytest.raises(StoreError, match="another daemon is using"):
            command("copy", first.folder, there.url)
    command("copy", first.folder, there.url)
    command("copy", there.url, back.folder)
    assert everything(first) == everything(there) == everything(back)
    with pytest.raises(StoreError, match="already a store"):
        command("copy", back.folder, there.url)
    with pytest.raises(StoreError, match="no store of the site 'other'"):
        command("copy", there.url, tmp_path / "other", "--site", "other")
    with there.open() as store:
        put(store, 4, b={})
        assert (store.last_batch, list(store.records()["call"])) == (4, ["b", "排队"])
