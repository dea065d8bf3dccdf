"""Small layout files for tests."""

import json

from hypothesis import HealthCheck, settings

from schemas.layouts.read import read_layout
from schemas.settings.floor import FloorSettings

seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


def node(name, x, y=0, types=("agv",), **properties):
    entries = [{"vehicleTypeId": kind, **properties} for kind in types]
    return {
        "nodeId": name,
        "mapId": "hall",
        "nodePosition": {"x": x, "y": y},
        "vehicleTypeNodeProperties": entries,
    }


def edge(start, end, types=("agv",), **properties):
    entries = [{"vehicleTypeId": kind, **properties} for kind in types]
    return {
        "edgeId": start + end,
        "startNodeId": start,
        "endNodeId": end,
        "vehicleTypeEdgeProperties": entries,
    }


def both(start, end, **properties):
    return [edge(start, end, **properties), edge(end, start, **properties)]


def station(name, *nodes, **fields):
    return {"stationId": name, "interactionNodeIds": list(nodes), **fields}


def lif(nodes, edges=(), stations=()):
    return {"layouts": [{"layoutId": "L", "nodes": nodes, "edges": list(edges), "stations": list(stations)}]}


def line():
    """a - b - c, with a station at each end."""
    nodes = [node("a", 0), node("b", 4), node("c", 8)]
    return lif(nodes, both("a", "b") + both("b", "c"), [station("A", "a"), station("C", "c")])


def save(folder, content, name="file"):
    path = folder / name
    text = content if isinstance(content, str | bytes) else json.dumps(content, ensure_ascii=False, indent=1)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def read(folder, content, **floor):
    return read_layout(save(folder, content), FloorSettings(**floor))


PLANT = """<?xml version="1.0" encoding="UTF-8"?>
<model version="6.0.0" name="Plant">
  <point name="P1" positionX="0" positionY="0" vehicleOrientationAngle="90" type="HALT_POSITION"/>
  <point name="P2" positionX="4000" positionY="0" vehicleOrientationAngle="NaN" type="HALT_POSITION">
    <property name="vda5050:action.01" value="beep"/>
    <property name="vda5050:action.01.blockingType" value="NONE"/>
    <property name="vda5050:action.01.parameter.seconds" value="float:1.5"/>
  </point>
  <point name="P3" positionX="4000" positionY="4000" type="PARK_POSITION">
    <property name="vda5050:mapId " value="annex"/>
  </point>
  <path name="P1 - P2" sourcePoint="P1" destinationPoint="P2" length="4000" maxVelocity="1500"
        maxReverseVelocity="500" locked="false">
    <property name="vda5050:orientation.reverse" value="180"/>
  </path>
  <path name="P2 - P3" sourcePoint="P2" destinationPoint="P3" length="5000" maxVelocity="1000"
        maxReverseVelocity="0" locked="true">
    <pathLayout connectionType="BEZIER">
      <controlPoint x="120" y="0"/><controlPoint x="120" y="-80"/>
    </pathLayout>
  </path>
  <vehicle name="V"><property name="vda5050:mapId" value="main"/></vehicle>
  <locationType name="Transfer">
    <allowedOperation name="Load cargo"/><allowedOperation name="Unload cargo"/>
    <property name="vda5050:destinationAction.pick.parameter.loadType" value="BOX"/>
  </locationType>
  <locationType name="Power"><allowedOperation name="NOP"/><allowedOperation name="CHARGE"/></locationType>
  <location name="Dock" type="Transfer">
    <link point="P1"><allowedOperation name="Load cargo"/></link>
    <link point="P2"><allowedOperation name="Unload cargo"/></link>
  </location>
  <location name="Socket" type="Power"><link point="P3"/></location>
  <location name="Unlinked" type="Transfer"/>
  <block name="B" type="SAME_DIRECTION_ONLY"><member name="P1 - P2"/><member name="Socket"/></block>
  <visualLayout name="View" scaleX="50.0" scaleY="50.0"/>
</model>
"""
KIVA = "3,4\n2\n1\n100\n.e.r\n.@@.\ne...\n"
MOVINGAI = (
    "type octile\nheight 7\nwidth 7\nmap\nTTTTTTT\nT.....T\nT.....T\nT.TTT.T\nT.....T\nT.....T\nTTTTTTT\n"
)
