"""`dispatchd check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.arguments import Travel, describe
from schemas.errors import Violation


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    problem_file: Annotated[Path, typer.Argument(metavar="PROBLEM")],
    result_file: Annotated[Path, typer.Argument(metavar="RESULT")],
    travel: Travel = None,
) -> None:
    """Replay a result, and name the first rule that it breaks."""
    from schemas.problems import read_problem, read_result
    from solvers.kinds import verify

    problem = read_problem(problem_file, travel)
    result = read_result(result_file, problem)
    try:
        replayed = verify(problem, result)
    except Violation as violation:
        # Ids may hold characters that the terminal's code page lacks.
        encoding = sys.stdout.encoding
        print(f"invalid: {violation}".encode(encoding, "backslashreplace").decode(encoding))
        raise typer.Exit(1) from None
    for index, objectives in enumerate(replayed):
        print(f"plan {index}: {describe(objectives)}{' (chosen)' if index == result.chosen else ''}")
    print("valid")
