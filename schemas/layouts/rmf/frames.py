"""Takes each level's coordinates to metres, as Open-RMF does for its navigation graphs.

Points are complex numbers, so one product both scales and turns them.
"""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

from schemas.errors import InputError
from schemas.files.text import shown
from schemas.layouts.draft import Draft, unknown
from schemas.layouts.record import Record
from schemas.layouts.rmf.levels import Level

Frame = Callable[[complex], complex]
_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
_MOST_FIDUCIALS = 200


@dataclass(frozen=True)
class ImageFrame:
    """For the pixels of a floor plan, whose y points down."""

    pixel: complex
    """One pixel to the right, in metres."""
    corner: complex = 0j

    def __call__(self, point: complex) -> complex:
        return self.corner + self.pixel * point.conjugate()


def level_named(levels: Mapping[str, Level], name: str, where: str) -> Level:
    if name not in levels:
        raise InputError(unknown("level", name, levels), where)
    return levels[name]


def frames(building: Record, levels: Mapping[str, Level], reference: Level, draft: Draft) -> dict[str, Frame]:
    match system := (building.text("coordinate_system") or "reference_image").strip().lower():
        case "reference_image":
            return _from_images(levels, reference, draft)
        case "cartesian_meters":
            return dict.fromkeys(levels, complex)
        case "wgs84" | "web_mercator":
            return dict.fromkeys(levels, _from_globe(levels, system, draft))
    expected = "reference_image, cartesian_meters, wgs84 or web_mercator"
    raise building.error("coordinate_system", f"must be {expected}, not {shown(system)}")


def _from_images(levels: Mapping[str, Level], reference: Level, draft: Draft) -> dict[str, Frame]:
    if (scale := _measured(reference)) is None:
        draft.note("no measurement gives the scale, so a pixel counts as a metre on", reference.name)
    main = ImageFrame(scale or 1.0)
    found: dict[str, Frame] = {}
    for name, level in levels.items():
        frame = main if level is reference else _aligned(level, reference, main)
        if frame is None:
            own = _measured(level)
            whose = "their own" if own else "its"
            draft.note(f"levels that share no two fiducials with {reference.name} have {whose} scale", name)
            frame = ImageFrame(own) if own else main
        found[name] = frame
    return found


def _measured(level: Level) -> float | None:
    """Metres for one pixel."""
    scales = []
    for start, end, parameters in level.measurements:
        pixels = abs(level.vertices[end].point - level.vertices[start].point)
        metres = parameters.required_number("distance")
        if metres <= 0 or pixels < 1e-9:
            raise InputError(
                "a measurement needs a distance above 0, and two different ends", parameters.where
            )
        scales.append(metres / pixels)
    return fmean(scales) if scales else None


def _aligned(level: Level, reference: Level, main: ImageFrame) -> ImageFrame | None:
    """By the mean scale and turn over all pairs of shared fiducials."""
    shared = [
        (point.conjugate(), main(reference.fiducials[name]))
        for name, point in level.fiducials.items()
        if name in reference.fiducials
    ][:_MOST_FIDUCIALS]
    spans = [(one[0] - other[0], one[1] - other[1]) for one, other in combinations(shared, 2)]
    ratios = [pixels / metres for pixels, metres in spans if min(abs(pixels), abs(metres)) > 1e-9]
    if not ratios:
        return None
    turn = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
    pixel = cmath.rect(1 / fmean(map(abs, ratios)), -turn)
    return ImageFrame(pixel, sum(metres - pixel * pixels for pixels, metres in shared) / len(shared))


def _from_globe(levels: Mapping[str, Level], system: str, draft: Draft) -> Frame:
    """A plane that touches the earth at the site. The origin is rounded, so that edits seldom move it."""
    degrees: Frame = complex if system == "wgs84" else _from_web_mercator
    vertices = [vertex for level in levels.values() for vertex in level.vertices]
    for vertex in vertices:
        if abs(degrees(vertex.point).real) > 180 or abs(degrees(vertex.point).imag) > 89:
            raise InputError(f"this is no position in {system}", vertex.parameters.where)
    first = degrees(vertices[0].point) if vertices else 0j
    origin = complex(round(first.real, 2), round(first.imag, 2))
    draft.note(
        "generate_crs is not applied; positions are metres east and north of longitude and latitude",
        f"{origin.real:g} {origin.imag:g}",
    )
    latitude = math.radians(origin.imag)
    flattened = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    east = math.radians(_EQUATOR_RADIUS) * math.cos(latitude) / math.sqrt(flattened)
    north = math.radians(_EQUATOR_RADIUS) * (1 - _ECCENTRICITY_SQUARED) / flattened**1.5

    def frame(point: complex) -> complex:
        offset = degrees(point) - origin
        return complex(offset.real * east, offset.imag * north)

    return frame


def _from_web_mercator(point: complex) -> complex:
    """The editor's world is a tile of 256 by 256, with y counted from the top in either sign."""
    north = math.pi * (128 - min(abs(point.imag), 1000)) / 128
    return complex((point.real - 128) * 180 / 128, math.degrees(math.atan(math.sinh(north))))
