"""All of a reload that needs no state: reading, comparing, and making an empty core. For a thread."""

from typing import NamedTuple

from daemon.core.engine import Core
from daemon.service.logs import log
from daemon.service.reload.setup import Reader, Setup
from daemon.service.store.durable_core import Assembler, CoreFault
from schemas.errors import InputError
from schemas.layouts.changes import FloorChange, floor_change


class Prepared(NamedTuple):
    setup: Setup
    changes: list[str]
    floor: FloorChange
    core: Core
    """It holds no state yet, and its kernels are loaded."""


def prepare(old: Setup, read: Reader, assembler: Assembler) -> Prepared:
    new = read()
    changes = new.changes_from(old)
    core = assembler(new.settings, new.layout)
    warm_up(core, new)
    if new.settings.store.url:
        _ = new.fingerprint
    floor = floor_change(old.layout, new.layout) if old.layout and new.layout else FloorChange()
    return Prepared(new, changes, floor, core)


def warm_up(core: Core, setup: Setup) -> None:
    for desk in core.desks.values():
        if optimiser := desk.optimiser(setup.settings.planner.seed):
            optimiser.warm_up()


def refusal_for(error: Exception) -> InputError:
    """Whatever goes wrong with the new files, the daemon works on with the old ones."""
    cause = error.__cause__ if isinstance(error, CoreFault) else error
    if isinstance(cause, InputError):
        return cause
    log.error("a reload failed", exc_info=cause)
    return InputError(f"the daemon failed on the new files: {type(cause).__name__}: {cause}")
