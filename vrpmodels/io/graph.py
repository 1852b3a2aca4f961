"""A road network as an instance: the cost between two stops is that of the shortest path."""

import math
from collections.abc import Hashable
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from vrpmodels.errors import InputError
from vrpmodels.io.draft import Draft, require_size
from vrpmodels.io.options import ReadOptions
from vrpmodels.scalars import require_number

_WEIGHTS = ("weight", "length", "distance", "cost")
_POSITIONS = (("lat", "lon"), ("latitude", "longitude"), ("x", "y"))


def read_graph(graph: nx.Graph, options: ReadOptions) -> Draft:
    """The customers are the nodes that have a demand attribute, and the others are junctions."""
    options.refuse_table_options("A graph", allowed=("depot", "weight", "demand_column"))
    attribute = options.demand_column or "demand"
    depot, weight = _depot(graph, options.depot), _weight(graph, options.weight)
    demands = {
        node: require_number(f"The {attribute} of node {node!r}", demand)
        for node, demand in graph.nodes(data=attribute)
        if demand is not None
    }
    if not demands:
        raise InputError(
            f"No node of the graph has the attribute {attribute!r}. Set it, or give demand_column."
        )
    stops = [depot, *(node for node in demands if node != depot)]
    require_size("The graph", len(stops), dense=True)
    matrix = np.empty((len(stops), len(stops)))
    for row, origin in zip(matrix, stops, strict=True):
        reach = nx.single_source_dijkstra_path_length(graph, origin, weight=weight)
        row[:] = [reach.get(target, math.inf) for target in stops]
    fields = {
        "name": str(graph.name),
        "names": tuple(map(str, stops)),
        "demands": [demands.get(node, 0.0) for node in stops],
        "matrix": matrix,
        **_positions([graph.nodes[node] for node in stops]),
    }
    notes = [
        f"The customers are the {len(stops) - 1:,} nodes with {attribute!r}, of {len(graph):,}.",
        f"Distances are shortest paths by {weight!r}.",
    ]
    return Draft("The graph", fields, notes=notes)


def _depot(graph: nx.Graph, given: Any) -> Hashable:
    depot = graph.graph.get("depot") if given is None else given
    if depot is None:
        marked = [node for node, flag in graph.nodes(data="depot") if flag]
        if len(marked) != 1:
            raise InputError(
                f"The graph has {len(marked)} nodes with depot=True. Give read one, as depot=node."
            )
        return marked[0]
    if depot not in graph:
        raise InputError(f"The depot {depot!r} is not a node of the graph.")
    return depot


def _weight(graph: nx.Graph, given: str | None) -> str:
    edges = list(graph.edges(data=True))
    found = [given] if given else [name for name in _WEIGHTS if any(name in data for *_, data in edges)]
    if edges and len(found) != 1:
        have = ", ".join(sorted({str(name) for *_, data in edges for name in data})) or "none"
        raise InputError(
            f"Say which attribute of the edges is their cost, as weight=name. They have: {have}."
        )
    for origin, target, data in edges:  # networkx would count a missing weight as 1
        if data.get(found[0]) != math.inf:
            require_number(f"The {found[0]} of the edge from {origin!r} to {target!r}", data.get(found[0]))
    return found[0] if found else _WEIGHTS[0]


def _positions(nodes: list[dict[str, Any]]) -> dict[str, Any]:
    """Coordinates for pictures and maps, if every stop has them."""
    for pair in _POSITIONS:
        if all(isinstance(node.get(axis), Real) for node in nodes for axis in pair):
            points = [[node[axis] for axis in pair] for node in nodes]
            return {"coordinates": points, "geographic": pair != ("x", "y")}
    if all(np.shape(node.get("pos", ())) == (2,) for node in nodes):
        return {"coordinates": [node["pos"] for node in nodes]}
    return {}
