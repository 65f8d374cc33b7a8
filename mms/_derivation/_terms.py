"""Find the terms of a PDE in the expressions that a user has typed."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from mms._derivation._derivatives import fluxes_by_node, operator_in
from mms._derivation._interface import Term
from mms._language._interpreter import Factors, Stretches
from mms._language._parser import Node, nodes_within
from mms._language._tables import Entry
from mms._symbolic._space import Space, Tensor

Values = Mapping[Node, Tensor]


def is_sum_of_terms(node: Node, values: Values) -> bool:
    """Whether the node is a sum that varies. A sum of constants, such as gamma - 1, is one coefficient."""
    return node.operation == "sum" and any(
        v.free_symbols for each in node.operands for v in values[each].flat
    )


@dataclass(frozen=True)
class Placed:
    """A term, and the nodes that a factor on it multiplies."""

    term: Term
    nodes: Sequence[Node]
    entries: Sequence[tuple[int, ...]] = ()
    """The entries of their values that are meant, if not all are."""
    shape: tuple[int, ...] = ()
    operator: Node | None = None
    """The one that has a part in each of the term's directions."""

    def factors(self, factor: float | sp.Symbol, space: Space) -> Tensor:
        """What multiplies each entry of the nodes' values."""
        factors = np.full(self.shape if not space.curved else (3,) * len(self.shape), sp.S.One, dtype=object)
        for at in self.entries or [()]:
            space.shown(factors)[at] = sp.sympify(factor)
        return factors


def factors_by_node(
    changes: Iterable[tuple[Placed, float | sp.Symbol, str]], space: Space
) -> tuple[Factors, Stretches]:
    """What an interpreter needs in order to put each factor on its term, or on its part in a direction."""
    factors: dict[Node, Any] = {}
    stretches: Stretches = {}
    for placed, factor, direction in changes:
        if direction and placed.operator:
            stretches.setdefault(placed.operator, []).append((direction, factor))
            continue
        for node in placed.nodes:
            factors[node] = np.multiply(factors.get(node, 1), placed.factors(factor, space), dtype=object)
    return factors, stretches


def find_terms(
    entries: Sequence[Entry],
    values: Values,
    space: Space,
    sourceless: Collection[str],
    constraints: Collection[Node],
) -> list[Placed]:
    """Each term on which a source depends.

    A factor on the whole of a `sourceless` equation, such as div(u) = 0, changes nothing, and is left out. So
    is one within the `constraints`, which are summands that only make a matrix regular.
    """
    users, used = _equations_using(entries), entries_in_use(entries)
    found, further = [], []
    for entry in used:
        equations, own = ", ".join(users[entry.key]), entry.is_stated
        value, wholes = space.shown(values[entry.root]), set(_components(entry.root))
        if not own and entry.root.operation == "stack" and not any(each.free_symbols for each in value.flat):
            whole = Placed(Term(entry.name, equations, "parameter"), [entry.root])
            found += _entries(whole, value)
            further += [whole, *_pairs(whole, value)] * bool(np.count_nonzero(value) > 1)
            continue
        for node in entry.nodes:
            if is_sum_of_terms(node, values):
                within = node.text if node not in wholes else "" if own else entry.name
                found += [Placed(Term(each.text, equations, within=within), [each]) for each in node.operands]
            elif node in wholes and any(values[node].flat) and not _is_implied(entry, sourceless):
                found.append(Placed(Term(node.text, equations, within="" if own else entry.name), [node]))
            if node.operation == "choice":
                # A value that is a name or a sum has terms already.
                values_by_region = [
                    v for v in node.operands[2:] if v.operation not in ("name", "sum", "choice")
                ]
                found += [
                    Placed(Term(branch.text, equations, within=node.text), [branch])
                    for branch in values_by_region
                    if any(values[branch].flat)
                ]
        if own and entry.name not in sourceless:
            found.append(
                Placed(
                    Term("source" if entry.table == "equations" else "datum", entry.name, "source"),
                    [entry.root],
                )
            )
    for entry in (each for each in entries if each.table == "parameters" and any(values[each.root].flat)):
        uses = [node for each in used for node in each.nodes if _name(node) == entry.name]
        found.append(whole := Placed(Term(entry.name, ", ".join(users[entry.key]), "parameter"), uses))
        if np.count_nonzero(value := space.shown(values[entry.root])) > 1:
            further += [*_pairs(whole, value), *_entries(whole, value)]
    fixed = _whole_numbers(entries) | set(nodes_within(constraints)) | _conditions(entries)
    kept = (replace(each, nodes=[n for n in each.nodes if n not in fixed]) for each in (*found, *further))
    fluxes = fluxes_by_node(entries)
    # Along a wall, most parts of a flux are zero, so its terms have no directions.
    on_walls = {node for entry in entries if entry.table == "boundaries" for node in entry.nodes}
    return [
        placed if on_walls.issuperset(placed.nodes) else _with_derivatives(placed, fluxes, values, space)
        for placed in kept
        if placed.nodes
    ]


def _is_implied(entry: Entry, sourceless: Collection[str]) -> bool:
    """Whether a factor on the whole entry says nothing that one on its datum, if it has any, does not."""
    return entry.table == "boundaries" or (entry.is_stated and entry.name in sourceless)


def _with_derivatives(
    placed: Placed, fluxes: Mapping[Node, set[str]], values: Values, space: Space
) -> Placed:
    if placed.term.kind == "source":
        return placed
    fields = {name for node in placed.nodes for name in fluxes.get(node, ())}
    term = replace(placed.term, fluxes=tuple(sorted(fields)))
    found = operator_in(placed.nodes[0], values, space) if term.kind == "summand" else None
    if found is None or len(found[1]) < 2:
        return replace(placed, term=term)
    return replace(placed, term=replace(term, directions=tuple(found[1])), operator=found[0])


def unused_parameters(entries: Sequence[Entry]) -> tuple[str, ...]:
    used: set[str | None] = set()
    for entry in reversed(entries):
        if entry.is_stated or entry.table in ("fields", "levels") or entry.name in used:
            used.update(map(_name, entry.nodes))
    return tuple(entry.name for entry in entries if entry.table == "parameters" and entry.name not in used)


def entries_in_use(entries: Sequence[Entry]) -> list[Entry]:
    """The equations and conditions, and the definitions that they use."""
    users = _equations_using(entries)
    return [
        entry for entry in entries if (entry.is_stated or entry.table == "definitions") and users[entry.key]
    ]


def _entries(whole: Placed, value: Tensor) -> list[Placed]:
    """A term for each entry of a list of constants."""
    return [_part(whole, value, at) for at, entry in np.ndenumerate(value) if entry]


def _pairs(whole: Placed, value: Tensor) -> list[Placed]:
    """A solver may hold the two halves of a symmetric or antisymmetric matrix as one."""
    if value.ndim != 2 or not np.array_equal(sizes := np.abs(value.astype(complex)), sizes.T):
        return []
    return [_part(whole, value, (i, j), (j, i)) for i, j in np.argwhere(np.triu(sizes, 1)).tolist()]


def _part(whole: Placed, value: Tensor, *places: tuple[int, ...]) -> Placed:
    name = ", ".join(whole.term.name + "".join(f"[{k}]" for k in at) for at in places)
    return Placed(replace(whole.term, name=name, index=places[0]), whole.nodes, places, value.shape)


def _whole_numbers(entries: Sequence[Entry]) -> set[Node]:
    """The nodes that make up the order of a Bessel function or a length, which can take no factor."""
    roots = {entry.name: entry.root for entry in entries if entry.table == "definitions"}
    found: set[Node] = set()
    for node in reversed([node for entry in entries if entry.table != "fields" for node in entry.nodes]):
        if node in found:
            found.update([roots[node.detail]] if _name(node) in roots else node.operands)
        elif node.operation == "ones" or (node.operation == "call" and node.detail.startswith("bessel")):
            found.add(node.operands[0])
    return found


def _conditions(entries: Sequence[Entry]) -> set[Node]:
    """The nodes that make up the condition of an `if`. A factor there would move a surface."""
    roots = {entry.name: entry.root for entry in entries if entry.table == "definitions"}
    choices = [node for entry in entries for node in entry.nodes if node.operation == "choice"]
    found = nodes_within(side for choice in choices for side in choice.operands[:2])
    for node in found:
        if _name(node) in roots and roots[node.detail] not in found:
            found += nodes_within([roots[node.detail]])
    return set(found)


def whole_exponents(entries: Sequence[Entry], values: Values) -> set[Node]:
    """The nodes that make up an exponent that is a whole number."""
    exponents = [node.operands[1] for entry in entries for node in entry.nodes if node.operation == "power"]
    return set(nodes_within(node for node in exponents if all(v.is_Integer for v in values[node].flat)))


def _equations_using(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """For each entry's key, the names of the equations that use it, directly or through definitions."""
    users: dict[str, list[str]] = {entry.key: [] for entry in entries}
    for equation in (entry for entry in entries if entry.is_stated):
        names = set(map(_name, equation.nodes))
        users[equation.key].append(equation.name)
        # An entry uses only earlier ones, so one pass backwards finds them all.
        for entry in reversed(entries):
            if not entry.is_stated and entry.name in names:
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
