"""The factsheet of a simulated vehicle."""

import math

from daemon.sim.vehicles.traits import Limits, Traits
from schemas.base import Json

INSTANT_ACTIONS = (
    "cancelOrder",
    "startPause",
    "stopPause",
    "stateRequest",
    "factsheetRequest",
    "startCharging",
    "stopCharging",
    "clearInstantActions",
    "enableMap",
    "initPosition",
    "initializePosition",
)
_OPTIONAL_FIELDS = (
    "order.nodes.nodePosition.theta",
    "order.nodes.nodePosition.allowedDeviationXY",
    "order.edges.orientation",
    "order.edges.orientationType",
    "order.edges.trajectory",
)


def factsheet(traits: Traits, limits: Limits) -> Json:
    """Without the header."""

    def name(second: str, third: str) -> str:
        return third if traits.version.startswith("3") else second

    length = width = traits.radius * math.sqrt(2)
    envelopes = []
    if traits.outline:
        length, width = (max(axis) - min(axis) for axis in zip(*traits.outline, strict=True))
        envelopes = [
            {
                name("set", "envelope2dId"): label,
                name("polygonPoints", "vertices"): [{"x": x, "y": y} for x, y in corners],
            }
            for label, corners in (("empty", traits.outline), ("loaded", traits.loaded_outline))
            if corners
        ]
    fields = limits.optional_fields
    if fields is None:
        fields = (*_OPTIONAL_FIELDS, name("order.edges.maxSpeed", "order.edges.maximumSpeed"))
        if traits.outline:
            fields += (f"order.edges.{name('rotationAllowed', 'reachOrientationBeforeEntering')}",)
    actions = [
        {"actionType": kind, "actionScopes": ["INSTANT" if kind in INSTANT_ACTIONS else "NODE"]}
        | {"pauseAllowed": False, "cancelAllowed": False}
        for kind in limits.actions or ()
    ]
    return {
        "typeSpecification": {
            "seriesName": traits.type,
            name("agvKinematic", "mobileRobotKinematics"): name("DIFF", "DIFFERENTIAL"),
            name("agvClass", "mobileRobotClass"): "CARRIER",
            name("maxLoadMass", "maximumLoadMass"): 1000,
            "localizationTypes": ["RFID" if traits.line_guided else "NATURAL"],
            "navigationTypes": ["PHYSICAL_LINE_GUIDED" if traits.line_guided else "VIRTUAL_LINE_GUIDED"],
        },
        "physicalParameters": {
            name("speedMin", "minimumSpeed"): 0,
            name("speedMax", "maximumSpeed"): traits.speed,
            name("accelerationMax", "maximumAcceleration"): 100,
            name("decelerationMax", "maximumDeceleration"): 100,
            name("heightMin", "minimumHeight"): 0.3,
            name("heightMax", "maximumHeight"): 0.3,
            "width": width,
            "length": length,
        },
        "protocolLimits": {
            name("maxStringLens", "maximumStringLengths"): {
                name("idLen", "maximumIdLength"): limits.id_length,
                "idNumericalOnly": limits.numeric_ids,
            },
            name("maxArrayLens", "maximumArrayLengths"): {
                "order.nodes": limits.order_nodes,
                "state.nodeStates": limits.base_nodes,
            },
            "timing": {
                name("minOrderInterval", "minimumOrderInterval"): limits.order_interval,
                name("minStateInterval", "minimumStateInterval"): 0,
                "defaultStateInterval": traits.state_seconds,
            },
        },
        "protocolFeatures": {
            "optionalParameters": [{"parameter": field, "support": "SUPPORTED"} for field in fields],
            name("agvActions", "mobileRobotActions"): actions,
        },
        name("agvGeometry", "mobileRobotGeometry"): {"envelopes2d": envelopes} if envelopes else {},
        "loadSpecification": {},
    }
