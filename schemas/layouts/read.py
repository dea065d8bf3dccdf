"""Reads a layout in any supported format. The content tells which, whatever the file is called."""

from pathlib import Path

from schemas.errors import InputError
from schemas.files.documents import parse_json, parse_xml
from schemas.files.text import file_error, read_text
from schemas.files.yaml_text import parse_yaml
from schemas.layout import Layout
from schemas.layouts.additions import apply_floor
from schemas.layouts.draft import Draft
from schemas.layouts.grids import is_grid, read_grid
from schemas.layouts.lif import read_lif
from schemas.layouts.opentcs import read_opentcs
from schemas.layouts.rmf.building import is_building, read_building
from schemas.layouts.waypoints import with_waypoints
from schemas.league import League, is_league, read_league
from schemas.settings.floor import FloorSettings


def read_layout(path: Path | str, floor: FloorSettings | None = None) -> Layout:
    return read_layout_and_work(path, floor)[0]


def read_layout_and_work(
    path: Path | str, floor: FloorSettings | None = None
) -> tuple[Layout, League | None]:
    """Only an instance of the league brings work of its own."""
    path = Path(path)
    draft = Draft(path.name.split(".")[0], floor.map_id if floor else None)
    try:
        league = _read(read_text(path), path, draft)
        if floor:
            apply_floor(draft, floor)
        layout = draft.finish()
        spacing = floor and floor.waypoint_spacing
        return with_waypoints(layout, spacing) if spacing else layout, league
    except InputError as error:
        if error.field.startswith((str(path), "floor.")):
            raise
        raise InputError(error.cause, f"{path}, {error.field}" if error.field else str(path)) from None


def _read(text: str, path: Path, draft: Draft) -> League | None:
    opening = text.lstrip()[0]
    if is_league(text):
        return read_league(text, path, draft)
    if opening == "<":
        read_opentcs(parse_xml(text, path), draft)
    elif is_grid(text):
        read_grid(text, path, draft)
    elif is_building(text) or (opening not in "{[" and path.suffix.lower() in (".yaml", ".yml")):
        read_building(parse_yaml(text, path), path.parent, draft)
    elif opening in "{[" or path.suffix.lower() in (".json", ".lif"):
        read_lif(parse_json(text, path), draft)
    else:
        cause = (
            "this is no layout: expected LIF (JSON), an openTCS plant model (XML), "
            "an Open-RMF building (YAML), or a kiva or MovingAI map"
        )
        raise file_error(path, cause)
    return None
