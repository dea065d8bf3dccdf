"""Problem and result files of every kind."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from schemas.base import M, parse
from schemas.errors import InputError
from schemas.files.documents import read_json
from schemas.files.text import file_error, remark, shown
from schemas.result import Result
from schemas.unknown_fields import unknown_fields

if TYPE_CHECKING:
    from schemas import cell, jobshop, repair, transport

AnyProblem: TypeAlias = "transport.Problem | repair.Problem | jobshop.Problem | cell.Problem"

KINDS = ("transport", "repair", "jobshop", "cell")
_OTHER_FILES = {
    "layouts": "this is a layout, for --layout or `dispatchd layout check`; ",
    "paths": "this is a simulation's trace; ",
}


def read_problem(path: Path | str, travel: Path | str | None = None) -> AnyProblem:
    """A JSON problem, Li and Lim's text, or a job shop in a text format, with its file of `travel` times."""
    li_lim = _is_li_lim(Path(path))
    if not li_lim and _is_shop_text(Path(path)):
        from schemas.fjs import read_fjs

        return read_fjs(Path(path), None if travel is None else Path(travel))
    if travel is not None:
        raise InputError("only a .fjs problem takes its travel times from another file", "--travel")
    if li_lim:
        from schemas.li_lim import read_li_lim

        return read_li_lim(Path(path))
    data = read_json(path)
    kind = _kind(data, path)
    if "plans" in data:
        raise file_error(path, "this is a result, where a problem was expected")
    problem: AnyProblem = _parse(import_module(f"schemas.{kind}").Problem, data, path)
    return problem.beside(Path(path).parent) if problem.kind == "repair" else problem


def _is_li_lim(path: Path) -> bool:
    if path.suffix.lower() in (".fjs", ".json") or not path.is_file():
        return False
    from schemas.li_lim import is_li_lim

    return is_li_lim(path)


def _is_shop_text(path: Path) -> bool:
    suffix = path.suffix.lower()
    # A pipe can be read only once, so only its name can tell.
    if suffix in (".fjs", ".json") or not path.is_file():
        return suffix == ".fjs"
    from schemas.fjs import is_shop_text

    return is_shop_text(path)


def read_result(path: Path | str, problem: AnyProblem) -> Result[Any]:
    data = read_json(path)
    if (kind := _kind(data, path)) != problem.kind:
        raise file_error(path, f"this is of kind {kind}, but the problem is of kind {problem.kind}")
    if "plans" not in data:
        raise file_error(path, 'there are no "plans"; is this a result?')
    plan = import_module(f"schemas.{kind}").Plan
    return _parse(Result[plan], data, path)  # type: ignore[valid-type]


def _kind(data: object, path: Path | str) -> str:
    kinds = ", ".join(KINDS)
    if not isinstance(data, dict) or "kind" not in data:
        hint = next(
            (hint for key, hint in _OTHER_FILES.items() if isinstance(data, dict) and key in data), ""
        )
        raise file_error(path, f'{hint}expected a JSON object whose "kind" is one of {kinds}')
    if data["kind"] not in KINDS:
        raise file_error(path, f"there is no kind {shown(data['kind'])}; the kinds are {kinds}")
    return str(data["kind"])


def _parse(model: type[M], data: object, path: Path | str) -> M:
    try:
        parsed = parse(model, data)
    except InputError as error:
        raise file_error(path, str(error)) from None
    for unknown in unknown_fields(parsed, data):
        remark(path, unknown.cause)
    return parsed
