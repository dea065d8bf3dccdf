"""LIF's stations, chargers and parking places. What the file states beats a guess from a name."""

import re
from collections.abc import Mapping, Sequence

from schemas.layout import Node
from schemas.layouts import words
from schemas.layouts.draft import Draft
from schemas.layouts.lif_properties import note_unread
from schemas.layouts.record import Record

_ROLES = {"OUTPUT", "INPUT"}


def add_places(draft: Draft, stations: Sequence[Record], node_names: Mapping[str, str]) -> None:
    nodes = draft.nodes.values()
    draft.chargers += [node.id for node in nodes if node.offers("startCharging")]
    kinds = [station.text("stationType") or "" for station in stations]
    guess_chargers = not (draft.chargers or any(map(words.means_charging, kinds)))
    states_handling = any(map(_handles, nodes))
    for station in stations:
        _add_station(draft, station, guess_chargers, states_handling)

    worked = {node for each in draft.stations.values() for node in (*each.pick_nodes, *each.drop_nodes)}
    guess_parking = not any(map(words.means_parking, kinds))
    for node in nodes:
        # A node named "before charger" is no charger, so a name counts only if it starts with the word.
        labels = [re.split(r"[\s_.-]", label)[0] for label in (node.id, node_names[node.id])]
        offered = (action.type for rule in node.rules.values() for action in rule.actions)
        if node.offers("startCharging") or _handles(node):
            continue
        if any(map(words.means_parking, offered)):
            draft.parking.append(node.id)
        elif guess_chargers and any(map(words.means_charging, labels)):
            draft.chargers.append(node.id)
            draft.note("nodes taken for chargers by their names (set floor.chargers)", node.id)
        elif guess_parking and node.id not in worked and any(map(words.means_parking, labels)):
            draft.parking.append(node.id)


def _handles(node: Node) -> bool:
    return node.offers("pick") or node.offers("drop")


def _add_station(draft: Draft, record: Record, guess_chargers: bool, states_handling: bool) -> None:
    name = record.identify("stationId", "station")
    draft.listed_stations.add(name)
    nodes = [draft.node(node, record.where) for node in record.texts("interactionNodeIds")]
    ids, height, kind = (
        [node.id for node in nodes],
        record.number("stationHeight"),
        record.text("stationType"),
    )
    note_unread(draft, name, record)
    if not nodes:
        draft.note("stations without a node are left out", name)
        return
    handles, charges = any(map(_handles, nodes)), any(node.offers("startCharging") for node in nodes)
    purpose = kind or ("" if handles else f"{name} {record.text('stationName') or ''}")
    if words.means_charging(purpose) and not charges and (kind or guess_chargers):
        draft.chargers += ids
    elif words.means_parking(purpose):
        draft.parking += ids

    if handles:
        pick, drop = ([node.id for node in nodes if node.offers(each)] for each in ("pick", "drop"))
        draft.add_station(name, pick, drop, height, by_actions=True)
        offers = (each for node in nodes for rule in node.rules.values() for each in rule.actions)
        heights = {
            str(each.parameters["height"])
            for each in offers
            if each.type in ("pick", "drop") and "height" in each.parameters
        }
        if (
            height is not None
            and heights
            and heights.isdisjoint({str(height), f"{height:g}", f"{height:.2f}"})
        ):
            draft.note(
                "a node's action gives another height, which counts unless stations share the node, at", name
            )
        if not all(map(_handles, nodes)):
            draft.note("nodes that offer neither pick nor drop are not used for the station", name)
    elif words.means_charging(purpose) or words.means_parking(purpose):
        if not kind:
            draft.note("stations named as chargers or parking places take no calls", name)
    elif charges and states_handling:
        draft.note("stations that offer only charging take no calls", name)
    else:
        description = record.text("stationDescription", "stationDescriptor") or ""
        roles = re.split(r"\s*[;,]\s*", description.strip().upper())
        pick = drop = ids
        if len(roles) == len(ids) and set(roles) <= _ROLES:
            pick = [node for node, role in zip(ids, roles, strict=True) if role == "OUTPUT"]
            drop = [node for node, role in zip(ids, roles, strict=True) if role == "INPUT"]
        draft.add_station(name, pick, drop, height)
