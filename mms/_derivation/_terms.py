"""Find the terms of a PDE in the expressions that a user has typed."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from mms._derivation._interface import Term
from mms._language._parser import Node
from mms._language._tables import Entry
from mms._symbolic._space import Tensor

Values = Mapping[Node, Tensor]


def is_sum_of_terms(node: Node, values: Values) -> bool:
    """Whether the node is a sum that varies. A sum of constants, such as gamma - 1, is one coefficient."""
    return node.operation == "sum" and any(
        v.free_symbols for each in node.operands for v in values[each].flat
    )


def find_terms(
    entries: Sequence[Entry], values: Values, sourceless: Collection[str]
) -> list[tuple[Term, list[Node]]]:
    """Each term on which a source depends, with the nodes that a factor on it multiplies.

    A factor on the whole of a `sourceless` equation, such as div(u) = 0, changes nothing, and is left out.
    """
    users = _equations_using(entries)
    used = [entry for entry in entries if entry.table in ("definitions", "equations") and users[entry.key]]
    found = []
    for entry in used:
        equations, own = ", ".join(users[entry.key]), entry.table == "equations"
        wholes = list(_components(entry.root))
        for node in entry.nodes:
            if is_sum_of_terms(node, values):
                within = node.text if node not in wholes else "" if own else entry.name
                found += [(Term(each.text, equations, within=within), [each]) for each in node.operands]
            elif node in wholes and any(values[node].flat) and not (own and entry.name in sourceless):
                found.append((Term(node.text, equations, within="" if own else entry.name), [node]))
        if own and entry.name not in sourceless:
            found.append((Term("source", entry.name, "source"), [entry.root]))
    for entry in (each for each in entries if each.table == "parameters" and values[each.root].item()):
        uses = [node for each in used for node in each.nodes if _name(node) == entry.name]
        if uses:
            found.append((Term(entry.name, ", ".join(users[entry.key]), "parameter"), uses))
    orders = _orders(entries)
    return [(term, kept) for term, nodes in found if (kept := [node for node in nodes if node not in orders])]


def _orders(entries: Sequence[Entry]) -> set[Node]:
    """The nodes that make up the order of a Bessel function, which a factor would leave no whole number."""
    roots = {entry.name: entry.root for entry in entries if entry.table == "definitions"}
    found: set[Node] = set()
    for node in reversed([node for entry in entries if entry.table != "fields" for node in entry.nodes]):
        if node in found:
            found.update([roots[node.detail]] if _name(node) in roots else node.operands)
        elif node.operation == "call" and node.detail.startswith("bessel"):
            found.add(node.operands[0])
    return found


def _equations_using(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """For each entry's key, the names of the equations that use it, directly or through definitions."""
    users: dict[str, list[str]] = {entry.key: [] for entry in entries}
    for equation in (entry for entry in entries if entry.table == "equations"):
        names = set(map(_name, equation.nodes))
        users[equation.key].append(equation.name)
        # An entry uses only earlier ones, so one pass backwards finds them all.
        for entry in reversed(entries):
            if entry.table != "equations" and entry.name in names:
                users[entry.key].append(equation.name)
                names.update(map(_name, entry.nodes) if entry.table == "definitions" else ())
    return users


def _components(node: Node) -> Iterator[Node]:
    """The entries of a list, or else the node itself."""
    if node.operation != "stack":
        yield node
    for each in node.operands if node.operation == "stack" else ():
        yield from _components(each)


def _name(node: Node) -> str | None:
    return node.detail if node.operation == "name" else None
