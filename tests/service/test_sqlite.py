"""The state directory: damage, side files and a full disk."""

import resource
import shutil

import pytest

from daemon.service.store import migrations
from daemon.service.store.errors import StoreError, StoreFull
from daemon.service.store.sqlite import FILE_NAME
from schemas.errors import InputError
from tests.brokers import Daemon, wait_for
from tests.service.ledger import Ledger, Running, assembler
from tests.service.stores import Place, put


@pytest.fixture
def here(tmp_path):
    here = Place(tmp_path / "state")
    with here.open("test") as store:
        store.snapshot({}, "{}", 0)
        put(store, 1, a={"state": "carrying"})
    return here


@pytest.fixture(params=["stopped", "killed", "killed, and copied without -shm"])
def left(request, here, tmp_path):
    """After a kill, the newest work is in the files beside the store."""
    if request.param != "stopped":
        with here.open("test") as store:
            put(store, 2)
            shutil.copytree(here.folder, tmp_path / "killed")
        shutil.rmtree(here.folder)
        (tmp_path / "killed").rename(here.folder)
    if "-shm" in request.param:
        (here.folder / f"{FILE_NAME}-shm").unlink()
    return here


def files(place):
    return {path.name: path.read_bytes() for path in place.folder.iterdir()}


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: b"not a database" * 100,
        lambda whole: whole[: len(whole) // 5],
        lambda whole: whole[:8192] + b"\xff" * 4096 + whole[12288:],
        lambda whole: whole.replace(b"carrying", b"carryinG"),
    ],
    ids=["emptied", "replaced", "cut short", "page lost", "bit flipped"],
)
def test_a_damaged_store_is_refused_and_left_as_it_is(left, damage):
    path = left.folder / FILE_NAME
    path.write_bytes(damage(path.read_bytes()))
    before = files(left)
    with pytest.raises(StoreError, match="is damaged"), left.open("test") as store:
        store.records()
    assert files(left) == before


def test_another_sites_store_is_refused_and_left_as_it_is(left):
    before = files(left)
    with pytest.raises(StoreError, match="belongs to the site 'test'"):
        left.open("other")
    assert files(left) == before


def test_a_state_that_the_core_refuses_is_left_as_it_is(left, tmp_path, monkeypatch):
    class Refusing(Ledger):
        def restore(self, records):
            raise KeyError("a node that is gone")

    monkeypatch.setattr(migrations, "MIGRATIONS", (*migrations.MIGRATIONS, dict.clear))
    before = files(left)
    with pytest.raises(InputError, match="left as it is"):  # noqa: SIM117
        with Running(tmp_path, assemble=assembler(desk=Refusing)) as running:
            running.online()
    assert files(left) == before


def test_a_sound_store_goes_on_however_it_was_left(left):
    with left.open("test") as store:
        reached = store.last_batch
        put(store, 3, b={})
    with left.open("test") as store:
        assert (store.last_batch, list(store.records()["call"])) == (reached + 1, ["a", "b"])
    assert (left.folder / FILE_NAME).stat().st_mode & 0o077 == 0


def test_a_store_that_has_gone_missing_is_not_made_anew(here):
    (here.folder / FILE_NAME).unlink()
    with pytest.raises(StoreError, match="missing"):
        here.open("test")
    assert list(files(here)) == ["dispatchd.lock"]


def test_a_store_that_has_lost_its_end_is_taken_only_on_purpose(here):
    path = here.folder / FILE_NAME
    older = path.read_bytes()
    with here.open("test") as store:
        put(store, 2, b={})
    path.write_bytes(older)
    with pytest.raises(StoreError, match="ends at batch 1, but had reached 2"):
        here.open("test")
    (here.folder / "dispatchd.lock").unlink()
    with here.open("test") as store:
        assert list(store.records()["call"]) == ["a"]


def test_a_file_for_a_directory_is_refused(here):
    with pytest.raises(StoreError, match="cannot use"):
        Place(here.folder / FILE_NAME).open()


def test_the_store_from_before_a_migration_is_kept_for_the_older_release(here, monkeypatch):
    monkeypatch.setattr(migrations, "MIGRATIONS", (*migrations.MIGRATIONS, dict.clear))
    with here.open("test") as store:
        store.snapshot({}, "{}", 2)
    monkeypatch.undo()
    (copy,) = here.folder.glob("*.format-*.sqlite")
    copy.replace(here.folder / FILE_NAME)
    with here.open("test") as store:
        assert "a" in store.records()["call"]


def test_a_commit_to_a_full_disk_changes_nothing(here):
    with here.open("test") as store:
        put(store, 2)
        store.database.rows("PRAGMA max_page_count = 1")
        with pytest.raises(StoreFull, match="disk is full"):
            put(store, 3, a=None, b={"note": "x" * 100_000})
        assert (list(store.records()["call"]), store.last_batch) == (["a"], 2)


def test_the_file_stops_growing_once_the_history_is_full(here):
    sizes = []
    for life in range(3):
        with here.open("test", journal_megabytes=0.1) as store:
            for at in range(200 * life + 2, 200 * life + 202):
                if store.snapshot_due(at):
                    store.snapshot({}, "{}", at)
                put(store, at, "x" * 1000, flush=False, b={"at": at})
        sizes.append((here.folder / FILE_NAME).stat().st_size)
    assert sizes[-1] <= 1.1 * sizes[0] < 300_000


@pytest.mark.skipif(not shutil.which("prlimit"), reason="prlimit is not installed")
def test_a_daemon_that_starts_on_a_full_disk_waits_for_room(tmp_path, broker):
    """The kernel's limit on a file's size stands in for a full disk. It leaves room for the log."""
    config = tmp_path / "site.toml"
    config.write_text(
        '[repair]\nparts = {hull = "fitter"}\ncrews = [{id = "crew", trade = "fitter", at = [0, 0]}]\n'
    )
    daemon = Daemon(tmp_path, broker, "--config", config)
    daemon.command[:0] = ["prlimit", "--fsize=10000:unlimited"]
    with daemon:
        wait_for(lambda: "disk is full" in daemon.get("/readyz")[1], what=lambda: daemon.log)
        assert "dispatchd_store_ok 0" in daemon.get("/metrics")[1]
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        daemon.wait_ready()
