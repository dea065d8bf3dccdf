"""Open-RMF's three buildings, with delays and with faults of vehicles, doors and lifts."""

from collections.abc import Iterable

from benchmarks.harness import Table, main, public_data
from daemon.sim.demand import generate_calls
from daemon.sim.floor import Run, warm_up
from daemon.studies.executor import run_all
from schemas.layouts.read import read_layout
from schemas.settings.site import Settings

# Vehicles, and calls an hour.
BUILDINGS = {"hotel": (4, 50), "airport_terminal": (10, 100), "office": (2, 80)}
FAULTS_AN_HOUR = 1


def play(name: str, count: int) -> list[object]:
    (vehicles, rate), settings = BUILDINGS[name], Settings()
    layout = read_layout(public_data("buildings", f"{name}.building.yaml"))
    calls = generate_calls(layout, count, rate, 0, settings)
    run = Run(layout, calls, vehicles, settings, delays=0.2, faults=FAULTS_AN_HOUR, iterations=5)
    run.play()
    outcome = run.outcome()
    openings = sum(len(device.opened) for device in run.devices)
    return [
        *(name, len(layout.doors), len(layout.lifts), vehicles, round(outcome.figures.seconds / 3600, 1)),
        *(openings, f"{outcome.figures.done:,} of {count:,}", len(outcome.overlaps)),
        *("yes" if outcome.stalled else "no", len(outcome.breaches)),
    ]


def tables(quick: bool) -> Iterable[Table]:
    public_data("buildings")
    warm_up()
    yield Table(
        "Three buildings",
        (
            *("Building", "Doors in use", "Lifts", "Vehicles", "Simulated hours", "Openings", "Done"),
            *("Overlaps", "Stalled", "Thresholds crossed unbidden, and wrong deliveries"),
        ),
        run_all(play, [(name, 20 if quick else 1000) for name in BUILDINGS], title="Buildings"),
        f"Random calls in virtual time, with 20% delays. Each vehicle, door and lift has {FAULTS_AN_HOUR} "
        "fault an hour. Crossings are held against when the simulated devices really stood open.",
    )


if __name__ == "__main__":
    main(tables)
