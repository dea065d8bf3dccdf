"""One daemon to a state directory. The system lifts the lock when its holder dies, however it dies."""

import fcntl
import os
from pathlib import Path

from daemon.service.store.errors import StoreError


class StoreLock:
    """The file also notes how far the store had come, so that a store which has lost its end is noticed."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "dispatchd.lock"
        self._file = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.release()
            raise StoreError(f"another daemon is using the state directory {folder}") from None

    def reached(self) -> int:
        text = os.pread(self._file, 20, 0).strip()
        return int(text) if text.isdigit() else 0

    def note(self, batch: int) -> None:
        os.pwrite(self._file, b"%19d\n" % batch, 0)

    def release(self) -> None:
        os.close(self._file)
