"""`dispatchd status`, `submit`, `cancel`, `command`, `reload` and `handover`, for a running daemon."""

import json
import re
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from daemon.cli import calls
from daemon.cli.arguments import Columns, Sheet, printable, say, show, table_options
from schemas.errors import InputError, Violation

Url = Annotated[str, typer.Option("--url", envvar="DISPATCHD_URL", metavar="URL", help="Of the daemon.")]
TokenFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Holds the token. Or set DISPATCHD_TOKEN.")
]
_LOCAL = "http://127.0.0.1:8080"
# Where a message that ends a piece of work goes, and what it holds.
_CANCELLATIONS = {
    "call": lambda name: ("commands", {"command": "cancel_call", "call": name}),
    "job": lambda name: ("commands", {"command": "cancel_job", "job": name}),
    "report": lambda name: ("damage", {"id": name, "withdrawn": True}),
}


def register(app: typer.Typer) -> None:
    submit = typer.Typer(help="Send work to a running daemon.", no_args_is_help=True)
    submit.command("call")(submit_call)
    submit.command("round")(submit_round)
    submit.command("file")(submit_file)
    submit.command("cell")(submit_cell)
    app.command()(status)
    app.add_typer(submit, name="submit")
    app.command()(cancel)
    app.command()(command)
    app.command()(reload)
    app.command()(handover)


def status(
    as_json: Annotated[bool, typer.Option("--json", help="The whole state, for scripts.")] = False,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Show how a running daemon stands. Exits with 1 if it takes no work."""
    from daemon.web.client import Client
    from daemon.web.summary import summary

    with Client(url, token_file) as client:
        site, state = client.get("site"), client.get("state")
    if as_json:
        print(json.dumps(state))
    else:
        for line in summary(site, state):
            show(line)
    raise typer.Exit(1 if state["problem"] else 0)


def submit_call(
    origin: Annotated[str, typer.Argument(metavar="FROM", help="A station, or a group of them.")],
    target: Annotated[str, typer.Argument(metavar="TO", help="A station, or a group of them.")],
    name: calls.Name = None,
    priority: calls.Priority = 1,
    latest_pickup: calls.LatestPickup = None,
    release: calls.Release = None,
    terms: calls.Terms = None,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Ask for a load to be moved, and print the call's id."""
    call = calls.message(name, priority, latest_pickup, release, terms)
    _send(url, token_file, [("calls", call | {"from": origin, "to": target})])


def submit_round(
    stops: calls.Stops,
    name: calls.Name = None,
    priority: calls.Priority = 1,
    latest_pickup: calls.LatestPickup = None,
    release: calls.Release = None,
    terms: calls.Terms = None,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Send one vehicle to some stops in turn, and print the call's id."""
    call = calls.message(name, priority, latest_pickup, release, terms)
    _send(url, token_file, [("calls", call | {"stops": calls.read_stops(stops)})])


def submit_file(
    topic: Annotated[
        str, typer.Argument(help="calls, damage, jobs, materials, commands, crews/ID/state, ...")
    ],
    file: Annotated[
        Path,
        typer.Argument(help="CSV, .xlsx, or JSON: one message, a list, or one a line. - is standard input."),
    ],
    columns: Columns = None,
    sheet: Sheet = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the messages, and send none.")] = False,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Send the messages in a file as if on that topic, and print the ids of those accepted."""
    from datetime import datetime
    from urllib.parse import quote
    from zoneinfo import ZoneInfo

    from daemon.web.client import Client
    from daemon.web.message_file import SiteFacts, read_messages
    from schemas.topics import INBOUND

    if not any(re.fullmatch(pattern.replace("+", ".+"), topic) for pattern in INBOUND):
        known = ", ".join(pattern.replace("+", "ID") for pattern in INBOUND)
        raise InputError(f"there is no inbound topic {topic!r}; choose from {known}")

    def ask_site() -> SiteFacts:
        with Client(url, token_file) as client:
            site, state = client.get("site"), client.get("state")
        now = datetime.fromisoformat(state["now"]).astimezone(ZoneInfo(site["timezone"]))
        return SiteFacts(now, (state["views"].get("repair") or {}).get("parts", ()))

    messages = read_messages(file, topic, table_options(columns, sheet, file), ask_site)
    if dry_run:
        for _, message in messages:
            show(json.dumps(message, ensure_ascii=False))
        return
    path = quote(topic, errors="replace")
    _send(url, token_file, [(path, message) for _, message in messages], [place for place, _ in messages])


def submit_cell(
    problem_file: Annotated[Path, typer.Argument(metavar="PROBLEM")],
    result_file: Annotated[Path, typer.Argument(metavar="RESULT", help="From dispatchd solve.")],
    vehicles: Annotated[
        int | None, typer.Option(metavar="N", help="Take the plan for this fleet, not the chosen one.")
    ] = None,
    batch: Annotated[
        str | None, typer.Option(metavar="NAME", help="Begins each job's id. Default: the problem's name.")
    ] = None,
    paced: Annotated[bool, typer.Option("--paced", help="Release each part when the plan loads it.")] = False,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Send a cell's plan as production jobs, and print their ids."""
    from daemon.studies.cell_jobs import jobs
    from schemas.problems import read_problem, read_result

    problem = read_problem(problem_file)
    if problem.kind != "cell":
        raise InputError(f"this is of kind {problem.kind}, where a cell was expected", str(problem_file))
    result = read_result(result_file, problem)
    fleets = {round(plan.objectives.get("vehicles", len(plan.routes))): plan for plan in result.plans}
    if vehicles is not None and vehicles not in fleets:
        raise InputError(f"the result has plans for {', '.join(map(str, fleets))} vehicles", "--vehicles")
    plan = result.plan if vehicles is None else fleets[vehicles]
    try:
        messages = jobs(problem, plan, time.time() if paced else None, batch)
    except Violation as rule:
        raise InputError(f"the plan does not fit the problem: {rule}", str(result_file)) from None
    _send(url, token_file, [("jobs", message) for message in messages])


def cancel(
    names: Annotated[list[str], typer.Argument(metavar="ID...")],
    kind: Annotated[
        str, typer.Option("--kind", metavar="KIND", help=", ".join(_CANCELLATIONS) + ".")
    ] = "call",
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Cancel calls or other work on a running daemon."""
    if kind not in _CANCELLATIONS:
        raise InputError(f"choose from {', '.join(_CANCELLATIONS)}", "--kind")
    _send(url, token_file, map(_CANCELLATIONS[kind], names), echo="message")


def command(
    name: Annotated[str, typer.Argument(metavar="COMMAND", help="Such as pause or close_lane.")],
    fields: Annotated[
        list[str] | None, typer.Argument(metavar="[FIELD=VALUE]...", help="Numbers and objects as in JSON.")
    ] = None,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Give a running daemon an operator's command, and print its reply."""
    from daemon.web.message_file import command_from

    _send(url, token_file, [("commands", command_from(name, fields or []))], echo="message")


def reload(url: Url = _LOCAL, token_file: TokenFile = None) -> None:
    """Have a running daemon read its site file and its layout again, as SIGHUP does."""
    _send(url, token_file, [("commands", {"command": "reload"})], echo="message")


def handover(
    accept_changes: Annotated[
        bool, typer.Option("--accept-changes", help="Also if its layout or settings differ.")
    ] = False,
    url: Url = _LOCAL,
    token_file: TokenFile = None,
) -> None:
    """Have the standby take over from the active daemon. Either of the two may be asked."""
    _send(url, token_file, [("handover", {"accept_changes": accept_changes})], echo="message")


def _send(
    url: str,
    token_file: Path | None,
    messages: Iterable[tuple[str, Any]],
    places: Sequence[str] = (),
    echo: str = "id",
) -> None:
    """One that is refused does not hold up the others. `places` say where they stand in a file."""
    from daemon.web.client import Client

    refused, warned = False, set[str]()
    with Client(url, token_file) as client:
        for index, (path, message) in enumerate(messages):
            place = places[index] if places else f"message {index + 1}"
            answer = client.post(path, message)
            for cause in (warning["cause"] for warning in answer.get("warnings", ())):
                if cause not in warned:
                    warned.add(cause)
                    say(printable(f"dispatchd: {place}: {cause}"))
            if answer["ok"]:
                show(str(message.get("id", answer["message"]) if echo == "id" else answer["message"]))
                continue
            refused = True
            which = place if echo == "id" else ""
            cause = ": ".join(filter(None, (which, answer["field"], answer["message"])))
            say(printable(f"dispatchd: refused: {cause}"))
    raise typer.Exit(2 if refused else 0)
