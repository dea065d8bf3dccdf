"""What the plots share: one look, safe text, and the picture of a front."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from schemas.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
PALETTE = (
    *("#4477aa", "#ee7733", "#228833", "#aa3377", "#33bbee"),
    *("#ccbb44", "#332288", "#44aa99", "#997700", "#ee99aa"),
)
MUTED = "#bbbbbb"
ALERT = "#cc3311"

_CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "WenQuanYi Zen Hei",
    "Microsoft YaHei",
    "PingFang SC",
)
_LOOK: dict[Any, Any] = {
    # Ids are plain text: a dollar sign must not start a formula.
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "svg.fonttype": "none",
}


def check_target(path: Path) -> None:
    """Refuses a plot that cannot be drawn. Call it before a long search, too."""
    if find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib; install dispatchd with its extra: dispatchd[plot]")
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"a plot's name ends in one of {', '.join(FORMATS)}", str(path))
    if not path.parent.is_dir():
        raise InputError(f"there is no folder {path.parent}", str(path))


@contextmanager
def figure(path: Path, width: float = 12, height: float = 7) -> Iterator["Figure"]:
    """A figure of that many inches, saved to `path` when the block ends. It needs no display."""
    check_target(path)
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.font_manager import get_font_names

    fonts = ["DejaVu Sans", *sorted(set(_CHINESE_FONTS) & set(get_font_names()))]
    with matplotlib.rc_context({**_LOOK, "font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        canvas = Figure(figsize=(width, height), layout="constrained")
        yield canvas
        canvas.savefig(path, dpi=130)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def label(text: str, limit: int = 24) -> str:
    """An id short enough to leave room for the picture."""
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def draw_front(
    axes: "Axes", objectives: Sequence[Mapping[str, float]], chosen: int, names: Sequence[str]
) -> None:
    """One dot for each plan. `names` are the objectives across, up and, if there is a third, in colour."""
    across, up, *shade = ([plan[name] for plan in objectives] for name in names)
    dots = axes.scatter(across, up, c=shade[0] if shade else PALETTE[0], s=28, zorder=2)
    if shade:
        axes.figure.colorbar(dots, ax=axes, label=names[2])
    axes.scatter(across[chosen], up[chosen], s=170, facecolors="none", edgecolors=ALERT, label="chosen")
    axes.set(xlabel=names[0], ylabel=names[1], title="Front")
    axes.margins(0.1)
    axes.grid(True)
    axes.legend()
