"""Waiting and utilisation by fleet size."""

from pathlib import Path
from typing import TYPE_CHECKING

from daemon.plots.common import ALERT, MUTED, colour, figure, label
from daemon.studies.findings import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw(study: Study, path: Path) -> None:
    with figure(path, 11, 4.4) as canvas:
        waiting, busy = canvas.add_subplot(1, 2, 1), canvas.add_subplot(1, 2, 2)
        canvas.suptitle(f"{label(study.layout, 60)}: means over seeds, with 95% confidence intervals")
        for shade, (name, title) in enumerate((("wait_p95", "95th percentile"), ("wait_median", "median"))):
            _curve(waiting, study, name, title, colour(shade))
        # Too small a fleet waits for hours, which would flatten the rest.
        waiting.set_yscale("symlog", linthresh=10, linscale=0.3, subs=range(2, 10))
        waiting.yaxis.set_major_formatter("{x:,.0f}")
        waiting.set(title="Waiting for pickup", ylabel="s")
        _curve(busy, study, "utilisation", "utilisation", colour(2))
        busy.yaxis.set_major_formatter("{x:.0%}")
        busy.set(title="Utilisation", ylim=(0, 1.02))
        _marks(waiting, study, study.goal.max_wait)
        _marks(busy, study, study.goal.max_utilisation)


def _curve(axes: "Axes", study: Study, name: str, title: str, shade: str) -> None:
    sizes = [fleet.vehicles for fleet in study.fleets]
    values = [fleet.estimates[name] for fleet in study.fleets]
    margins = [[each.mean - each.low for each in values], [each.high - each.mean for each in values]]
    axes.errorbar(
        sizes, [each.mean for each in values], margins, fmt="o-", capsize=3, color=shade, label=title
    )
    axes.set(xlabel="vehicles", xticks=sizes[:: len(sizes) // 16 + 1])


def _marks(axes: "Axes", study: Study, limit: float | None) -> None:
    if limit is not None:
        axes.axhline(limit, color=ALERT, linestyle=":", label="limit")
    if study.recommended is not None:
        axes.axvline(study.recommended, color=MUTED, linewidth=8, alpha=0.5, zorder=0, label="recommended")
    for place, size in enumerate(fleet.vehicles for fleet in study.fleets if not fleet.sound):
        axes.axvline(size, color=ALERT, alpha=0.4, label=None if place else "a run stalled or went wrong")
    axes.set_ylim(bottom=0)
    axes.grid(True)
    axes.legend()
