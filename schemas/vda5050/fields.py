"""The optional fields of an order. The daemon knows each by its name in 2.x."""

from collections.abc import Iterable

RENAMED_IN_3 = {
    "maxSpeed": "maximumSpeed",
    "maxHeight": "maximumMobileRobotHeight",
    "minHeight": "minimumLoadHandlingDeviceHeight",
    "maxRotationSpeed": "maximumRotationSpeed",
    "rotationAllowed": "reachOrientationBeforeEntering",  # in the opposite sense
    "nodeDescription": "nodeDescriptor",
    "edgeDescription": "edgeDescriptor",
    "actionDescription": "actionDescriptor",
}
_IN_2 = {third.lower(): second.lower() for second, third in RENAMED_IN_3.items()}


def field_names(paths: Iterable[str]) -> frozenset[str]:
    """In lower case, from a factsheet's list. Makers differ in how they write a path, so any level counts."""
    ours = (path for path in map(str.lower, paths) if not path.startswith(("state.", "visualization.")))
    return frozenset(_IN_2.get(level, level) for path in ours for level in path.split("."))
