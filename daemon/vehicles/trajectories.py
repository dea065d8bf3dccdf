"""Trajectories for edges that are not a whole lane with a curve of its own."""

from collections.abc import Sequence

import numpy as np

from schemas.base import Json

Point = tuple[float, float]
_SAMPLES = 1000


def polyline(points: Sequence[Point]) -> Json:
    knots = [0.0, *np.linspace(0.0, 1.0, len(points)).tolist(), 1.0]
    return {
        "degree": 1,
        "knotVector": knots,
        "controlPoints": [{"x": x, "y": y, "weight": 1.0} for x, y in points],
    }


def rest_of(trajectory: Json, start: Point) -> Json:
    """The same curve from its nearest point on, with its beginning moved to `start`."""
    from scipy.interpolate import BSpline, insert  # slow to import, and seldom needed

    degree, points = trajectory.get("degree", 1), trajectory["controlPoints"]
    lifted = np.array([np.array([each["x"], each["y"], 1.0]) * each.get("weight", 1.0) for each in points])
    curve = BSpline(trajectory["knotVector"], lifted, degree)
    places = np.linspace(curve.t[degree], curve.t[len(points)], _SAMPLES + 1)[1:-1]
    along = curve(places)
    cut = places[np.linalg.norm(along[:, :2] / along[:, 2:] - start, axis=1).argmin()]
    # A curve passes through a control point where a knot is repeated as often as its degree.
    for _ in range(degree - np.count_nonzero(curve.t == cut)):
        curve = insert(cut, curve)
    later = curve.t[curve.t > cut]
    rest = curve.c[: len(curve.t) - degree - 1][-len(later) :]
    controls = [{"x": x / weight, "y": y / weight, "weight": weight} for x, y, weight in rest.tolist()]
    controls[0] |= {"x": start[0], "y": start[1]}
    knots = [0.0] * (degree + 1) + ((later - cut) / (later[-1] - cut)).tolist()
    return {"degree": degree, "knotVector": knots, "controlPoints": controls}


def length_from(course: Sequence[Point], start: Point) -> float:
    """Metres from `start` to the end of a polyline that it stands on."""
    points = np.array([complex(*point) for point in course])
    here, pieces = complex(*start), np.abs(np.diff(points))
    piece = int((np.abs(points[:-1] - here) + np.abs(points[1:] - here) - pieces).argmin())
    return float(abs(points[piece + 1] - here) + pieces[piece + 1 :].sum())
