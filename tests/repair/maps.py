"""Small road maps at the equator, where a step of the grid is a kilometre and takes a minute."""

STEP = 1 / 111.19508
SPEEDS = {"residential": 60, "primary": 120}


def place(east, north):
    return {"lat": north * STEP, "lon": east * STEP}


def write_roads(path, *ways):
    """A way is a list of (east, north), and may end with a dict of tags."""
    numbers, lines = {}, []
    for way in ways:
        *points, tags = way if isinstance(way[-1], dict) else (*way, {})
        inner = [f'<nd ref="{numbers.setdefault(point, len(numbers) + 1)}"/>' for point in points]
        inner += [
            f'<tag k="{key}" v="{value}"/>' for key, value in ({"highway": "residential"} | tags).items()
        ]
        lines.append(f'<way id="{len(lines) + 1}">{"".join(inner)}</way>')
    nodes = [f'<node id="{n}" lat="{y * STEP:.7f}" lon="{x * STEP:.7f}"/>' for (x, y), n in numbers.items()]
    path.write_text("\n".join(['<?xml version="1.0"?><osm version="0.6">', *nodes, *lines, "</osm>"]))
    return path


def valley(folder):
    """Two banks, with a bridge at 0 and one at 10."""
    banks = [[(east, north) for east in range(11)] for north in (0, 1)]
    return write_roads(folder / "valley.osm", *banks, [(0, 0), (0, 1)], [(10, 0), (10, 1)])
