"""Find the terms of a PDE in the expressions that a user has typed."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from mms._derivation._derivatives import fluxes_by_node, operator_in
from mms._derivation._interface import Term, indexed_name
from mms._language._interpreter import Factors, Stretches
from mms._language._parser import Node, nodes_within
from mms._language._tables import Entry, roots_in
from mms._symbolic._space import Space, Tensor

Values = Mapping[Node, Tensor]


def is_sum_of_terms(node: Node, values: Values) -> bool:
    """Whether the node is a sum that varies. A sum of constants, such as gamma - 1, is one coefficient."""
    return node.operation == "sum" and any(_varies(values[operand]) for operand in node.operands)


@dataclass(frozen=True)
class LocatedTerm:
    """A term, and the nodes that a factor on it multiplies."""

    term: Term
    nodes: Sequence[Node]
    entries: Sequence[tuple[int, ...]] = ()
    """The entries of their values that are meant, if not all are."""
    shape: tuple[int, ...] = ()
    operator: Node | None = None
    """The operator that has a part in each of the term's directions."""

    def without(self, fixed: Collection[Node]) -> "LocatedTerm":
        """The same term, whose factor leaves these nodes alone."""
        return replace(self, nodes=[node for node in self.nodes if node not in fixed])

    def factors(self, factor: float | sp.Symbol, space: Space) -> Tensor:
        """What multiplies each entry of the nodes' values."""
        shape = (3,) * len(self.shape) if space.curved else self.shape
        factors = np.full(shape, sp.S.One, dtype=object)
        for at in self.entries or [()]:
            space.shown(factors)[at] = sp.sympify(factor)
        return factors


def factors_by_node(
    changes: Iterable[tuple[LocatedTerm, float | sp.Symbol, str]], space: Space
) -> tuple[Factors, Stretches]:
    """What an interpreter needs in order to put each factor on its term, or on its part in a direction."""
    factors: dict[Node, Any] = {}
    stretches: Stretches = {}
    for located, factor, direction in changes:
        if direction and located.operator:
            stretches.setdefault(located.operator, []).append((direction, factor))
            continue
        for node in located.nodes:
            factors[node] = np.multiply(factors.get(node, 1), located.factors(factor, space), dtype=object)
    return factors, stretches


def find_terms(
    entries: Sequence[Entry],
    values: Values,
    space: Space,
    sourceless: Collection[str],
    constraints: Collection[Node],
) -> list[LocatedTerm]:
    """Each term on which a source depends.

    A factor on the whole of a `sourceless` equation, such as div(u) = 0, changes nothing, and is left out. So
    is one within the `constraints`, which are summands that only make a matrix regular.
    """
    users = _equations_using(entries)
    used = entries_in_use(entries)
    found: list[LocatedTerm] = []
    last: list[LocatedTerm] = []  # other ways to cut up the lists of constants that are in `found`
    for entry in used:
        equations = ", ".join(users[entry.key])
        value = space.shown(values[entry.root])
        if not entry.is_stated and entry.root.operation == "stack" and not _varies(value):
            whole = LocatedTerm(Term(entry.name, equations, "parameter"), [entry.root])
            found += _single_entries(whole, value)
            if np.count_nonzero(value) > 1:
                last += [whole, *_pairs(whole, value)]
            continue
        for node, within in _summands(entry, values, sourceless):
            found.append(LocatedTerm(Term(node.text, equations, within=within), [node]))
        if entry.is_stated and entry.name not in sourceless:
            name = "source" if entry.table == "equations" else "datum"
            found.append(LocatedTerm(Term(name, entry.name, "source"), [entry.root]))

    used_nodes = _nodes_of(used)
    for entry in entries:
        if entry.table != "parameters" or not any(values[entry.root].flat):
            continue
        uses = [node for node in used_nodes if _name(node) == entry.name]
        whole = LocatedTerm(Term(entry.name, ", ".join(users[entry.key]), "parameter"), uses)
        found.append(whole)
        value = space.shown(values[entry.root])
        if np.count_nonzero(value) > 1:
            last += [*_pairs(whole, value), *_single_entries(whole, value)]

    fixed = _without_factors(entries) | set(nodes_within(constraints))
    fluxes = fluxes_by_node(entries)
    on_walls = set(_nodes_of(entry for entry in entries if entry.table == "boundaries"))
    terms = []
    for located in (*found, *last):
        located = located.without(fixed)
        if not located.nodes:
            continue
        # Along a wall, most parts of a flux are zero, so its terms have no directions.
        if not on_walls.issuperset(located.nodes):
            located = _with_derivatives(located, fluxes, values, space)
        terms.append(located)
    return terms


def _summands(entry: Entry, values: Values, sourceless: Collection[str]) -> Iterator[tuple[Node, str]]:
    """Each summand of an entry, with the definition or the bracket in which it stands."""
    components = set(_components(entry.root))
    home = "" if entry.is_stated else entry.name
    # A factor on the whole of such an entry says no more than one on its datum, if it has one.
    whole_is_no_term = entry.table == "boundaries" or (entry.is_stated and entry.name in sourceless)
    for node in entry.nodes:
        if is_sum_of_terms(node, values):
            for operand in node.operands:
                yield operand, home if node in components else node.text
        elif node in components and any(values[node].flat) and not whole_is_no_term:
            yield node, home
        if node.operation == "choice":
            for branch in node.operands[2:]:
                # A value that is a name, a sum or a further `if` has terms already.
                if branch.operation not in ("name", "sum", "choice") and any(values[branch].flat):
                    yield branch, node.text


def _with_derivatives(
    located: LocatedTerm, fluxes: Mapping[Node, set[str]], values: Values, space: Space
) -> LocatedTerm:
    if located.term.kind == "source":
        return located
    fields: set[str] = set()
    for node in located.nodes:
        fields.update(fluxes.get(node, ()))
    term = replace(located.term, fluxes=tuple(sorted(fields)))
    found = operator_in(located.nodes[0], values, space) if term.kind == "summand" else None
    operator, directions = found or (None, [])
    if len(directions) < 2:
        return replace(located, term=term)
    return replace(located, term=replace(term, directions=tuple(directions)), operator=operator)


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


def _single_entries(whole: LocatedTerm, value: Tensor) -> list[LocatedTerm]:
    """A term for each entry of a list of constants."""
    return [_part(whole, value, at) for at, entry in np.ndenumerate(value) if entry]


def _pairs(whole: LocatedTerm, value: Tensor) -> list[LocatedTerm]:
    """A solver may hold the two halves of a symmetric or antisymmetric matrix as one."""
    sizes = np.abs(value.astype(complex))
    if value.ndim != 2 or not np.array_equal(sizes, sizes.T):
        return []
    return [_part(whole, value, (i, j), (j, i)) for i, j in np.argwhere(np.triu(sizes, 1)).tolist()]


def _part(whole: LocatedTerm, value: Tensor, *places: tuple[int, ...]) -> LocatedTerm:
    name = ", ".join(indexed_name(whole.term.name, at) for at in places)
    return LocatedTerm(replace(whole.term, name=name, index=places[0]), whole.nodes, places, value.shape)


def _without_factors(entries: Sequence[Entry]) -> set[Node]:
    """The nodes that can take no factor, also within the definitions that they use.

    They make up a length or the order of a Bessel function, which are whole numbers, or the condition of an
    `if`, where a factor would move a surface.
    """
    pending: list[Node] = []
    for node in _nodes_of(entries):
        if node.operation == "ones" or (node.operation == "call" and node.detail.startswith("bessel")):
            pending.append(node.operands[0])
        elif node.operation == "choice":
            pending += node.operands[:2]
    definitions = roots_in("definitions", entries)
    found = set()
    while pending:
        node = pending.pop()
        if node not in found:
            found.add(node)
            pending += [definitions[node.detail]] if _name(node) in definitions else node.operands
    return found


def whole_exponents(entries: Sequence[Entry], values: Values) -> set[Node]:
    """The nodes that make up an exponent that is a whole number."""
    exponents = [node.operands[1] for node in _nodes_of(entries) if node.operation == "power"]
    whole = [node for node in exponents if all(value.is_Integer for value in values[node].flat)]
    return set(nodes_within(whole))


def _equations_using(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """For each entry's key, the names of the equations that use it, directly or through definitions."""
    users: dict[str, list[str]] = {entry.key: [] for entry in entries}
    stated = [entry for entry in entries if entry.is_stated]
    for equation in stated:
        names = set(map(_name, equation.nodes))
        users[equation.key].append(equation.name)
        # An entry uses only earlier ones, so one pass backwards finds them all.
        for entry in reversed(entries):
            if not entry.is_stated and entry.name in names:
                users[entry.key].append(equation.name)
                if entry.table == "definitions":
                    names.update(map(_name, entry.nodes))
    return users


def _components(node: Node) -> Iterator[Node]:
    """The entries of a list, or else the node itself."""
    if node.operation == "stack":
        for operand in node.operands:
            yield from _components(operand)
    else:
        yield node


def _name(node: Node) -> str | None:
    return node.detail if node.operation == "name" else None


def _nodes_of(entries: Iterable[Entry]) -> list[Node]:
    return [node for entry in entries for node in entry.nodes]


def _varies(value: Tensor) -> bool:
    return any(entry.free_symbols for entry in value.flat)
