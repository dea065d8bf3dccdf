"""The lanes on which a shop's vehicles are routed."""

from typing import Self

from pydantic import Field, model_validator

from schemas.base import Id, Model
from schemas.consistency import check_distinct, expect


class Node(Model):
    id: Id
    x: float | None = None
    y: float | None = None


class Edge(Model):
    """A two-way lane."""

    origin: Id = Field(alias="from")
    target: Id = Field(alias="to")
    time: float = Field(ge=1e-3, le=1e9)


class Network(Model):
    nodes: list[Node] = Field(min_length=1)
    edges: list[Edge]
    stations: dict[Id, Id]
    """The node of each location."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_distinct((node.id for node in self.nodes), "nodes")
        known, joined = {node.id for node in self.nodes}, set()
        for edge in self.edges:
            ends, name = frozenset((edge.origin, edge.target)), f"edge {edge.origin} to {edge.target}"
            expect(ends <= known, f"{name} names an unknown node")
            expect(len(ends) == 2, f"{name} joins a node to itself")
            expect(ends not in joined, f"{name} is listed twice; every edge is two-way")
            joined.add(ends)
        for location, node in self.stations.items():
            expect(node in known, f"station {location} lies on the unknown node {node}")
        return self

    def shortest_times(self, locations: list[str]) -> list[list[float]]:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import dijkstra

        index = {node.id: number for number, node in enumerate(self.nodes)}
        ends = [index[edge.origin] for edge in self.edges], [index[edge.target] for edge in self.edges]
        graph = coo_array(([edge.time for edge in self.edges], ends), shape=(len(index), len(index)))
        nodes = [index[self.stations[location]] for location in locations]
        times: list[list[float]] = dijkstra(graph, directed=False, indices=nodes)[:, nodes].tolist()
        return times
