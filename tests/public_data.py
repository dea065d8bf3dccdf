"""Finds third parties' data, which the project may not ship, for tests and benchmarks."""

import os
from pathlib import Path

VARIABLE = "DISPATCHD_PUBLIC_DATA"
_USUAL = Path(__file__).parents[2] / "shared" / "data"


class Missing(Exception):
    """Data or a program that a test or a benchmark needs is not on this machine."""


def public_data(*parts: str) -> Path:
    named = os.environ.get(VARIABLE)
    folder = Path(named).expanduser().absolute() if named else _USUAL
    if named and not folder.is_dir():
        raise NotADirectoryError(f"{VARIABLE} names {folder}, which is no folder")
    path = folder.joinpath(*parts)
    if not path.exists():
        raise Missing(f"{path} is absent; docs/design/public-data.md says where to get it")
    return path
