"""What the derivatives in a term imply: its part in each direction, and the fields whose flux it has."""

from collections.abc import Mapping, Sequence

from mms._language._parser import Node
from mms._language._tables import Entry, roots_in
from mms._symbolic._space import Space, Tensor

_OVER_DIRECTIONS = ("grad", "div", "curl")
_OWN_TERMS = ("sum", "index")
"""A sum in brackets has terms of its own, and an index has picked a direction already."""


def operator_in(node: Node, values: Mapping[Node, Tensor], space: Space) -> tuple[Node, list[str]] | None:
    """The outermost operator of a summand that runs over the coordinates, and the coordinates that count."""
    if len(space.coordinates) < 2 or node.operation in _OWN_TERMS:
        return None
    if node.operation in _OVER_DIRECTIONS:
        return node, [coordinate.name for coordinate in space.coordinates]
    for operand in node.operands:
        found = operator_in(operand, values, space)
        if found is None:
            continue
        operator, directions = found
        if node.operation == "dot" and operand.operation == "grad" and values[operand].ndim == 1:
            # A velocity with a component of zero leaves no part in that direction.
            left, right = node.operands
            other = values[right if operand is left else left]
            if other.ndim == 1:
                directions = [name for name in directions if other[space.directions.index(name)] != 0]
        return operator, directions
    return None


def fluxes_by_node(entries: Sequence[Entry]) -> dict[Node, set[str]]:
    """For each node within a summand of an equation, the fields that the summand differentiates twice."""
    definitions = roots_in("definitions", entries)
    fields = {entry.name for entry in entries if entry.table == "fields"}
    fluxes: dict[Node, set[str]] = {}
    summands: list[Node] = []
    for root in roots_in("equations", entries).values():
        summands += root.operands if root.operation == "sum" else [root]
    for summand in summands:
        within = _with_orders(summand, definitions)
        names = {node.detail for node, order in within if node.operation == "name" and order == 2}
        for node, _ in within:
            fluxes.setdefault(node, set()).update(names & fields)
    return fluxes


def _with_orders(summand: Node, definitions: Mapping[str, Node]) -> set[tuple[Node, int]]:
    """Each node below a summand, with the number of derivatives in space that act on it, up to two."""
    found: set[tuple[Node, int]] = set()
    waiting = [(summand, 0)]
    while waiting:
        node, order = waiting.pop()
        if (node, order) in found:
            continue
        found.add((node, order))
        if node.operation in _OVER_DIRECTIONS or (node.operation == "diff" and node.detail != "t"):
            order = min(order + 1, 2)
        if node.operation == "name" and node.detail in definitions:
            waiting.append((definitions[node.detail], order))
        waiting += [(operand, order) for operand in node.operands]
    return found
