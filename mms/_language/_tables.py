"""Read the tables that state a PDE and its solution."""

import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mms._language._algebra import CONSTANTS, ELEMENTARY, FUNCTIONS
from mms._language._boundaries import Boundary, boundary_tables, normal_of
from mms._language._interpreter import Unknown
from mms._language._matrices import MATRIX_OPERATORS, MAX_LENGTH
from mms._language._operators import FURTHER_OPERATORS, OPERATORS
from mms._language._parser import Node, parse
from mms._language._tokens import Vocabulary, is_name
from mms._symbolic._space import TIME, Space
from mms._validation import MAX_SPECIES, InputError, entries

MAX_NAME = 40
MAX_NAMES = 200
MAX_OPERATIONS = 5000
_OPERATIONS_PER_PAIR = 10
"""The further operations that are allowed for each pair of species."""

_OPERATORS = OPERATORS | MATRIX_OPERATORS | FURTHER_OPERATORS

TABLES = ("parameters", "fields", "definitions", "equations")
GEOMETRY = ("levels", "normals")
"""The tables that say where the boundaries lie. No output shows them."""


@dataclass(frozen=True)
class Entry:
    """One named formula, or list of formulas, of a table. Its last node gives its value."""

    table: str
    name: str
    text: str
    nodes: tuple[Node, ...]

    @property
    def key(self) -> str:
        return f"{self.table}.{self.name}"

    @property
    def is_stated(self) -> bool:
        """Whether it is an equation or a boundary's condition, which no other entry can use."""
        return self.table in ("equations", "boundaries")

    @property
    def lists_conditions(self) -> bool:
        """Whether it is a boundary's list of conditions, whose index is no direction even if it has three."""
        return self.table == "boundaries" and self.root.operation == "stack"

    @property
    def root(self) -> Node:
        return self.nodes[-1]

    @property
    def group(self) -> str:
        """The group of outputs that holds its value. The value of an equation is its source."""
        return "sources" if self.table == "equations" else self.table


def read_tables(given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    tables = {}
    for table in TABLES:
        named = {} if given[table] is None else given[table]
        if not isinstance(named, Mapping):
            raise InputError(f"{table} must be a table of names, not {reprlib.repr(named)}")
        if not named and table in ("fields", "equations"):
            raise InputError(f"{table} is missing; give at least one, by name")
        tables[table] = dict(named)
    count = sum(map(len, tables.values()))
    if count > MAX_NAMES:
        raise InputError(f"fields and the other tables have {count} names, and the maximum is {MAX_NAMES}")
    return tables


def read_entries(
    space: Space, tables: Mapping[str, Mapping[str, Any]], boundaries: Sequence[Boundary] = ()
) -> tuple[Entry, ...]:
    """Parse every entry, in order. Each may use the names before it, and a field any definition."""
    variables = tuple(q.name for q in (*space.coordinates, TIME))
    defined = _defined_names(tables, variables)
    absent = _reasons_for_absence(defined, variables)
    # People name an energy e; Euler's number is then exp(1).
    constants = [name for name in CONSTANTS if name not in defined]
    known = [*variables, *constants, "I"]
    has_normal = "n" not in defined
    known_only_in = {
        # In a field, Pi is π even if a definition has that name.
        "fields": [name for name in tables["definitions"] if name.lower() != "pi"],
        "boundaries": ["n"] if has_normal else [],
    }
    boundary_named = {boundary.name: boundary for boundary in boundaries}
    operations = _OperationCount(MAX_OPERATIONS + _OPERATIONS_PER_PAIR * species_count(tables) ** 2)
    read: list[Entry] = []
    for table, named in {**tables, **boundary_tables(boundaries)}.items():
        for name, value in named.items():
            vocabulary = Vocabulary(
                values=(*known, *known_only_in.get(table, ())),
                functions=FUNCTIONS | _OPERATORS,
                operators=_OPERATORS,
                variables=variables,
                fields=[entry.name for entry in read if entry.table in ("fields", "definitions")],
                any_case=("pi",),
                absent=absent | ({name: "an entry cannot use itself"} if name in defined else {}),
            )
            nodes = []
            for node in _nodes(_key(table, name), value, vocabulary):
                nodes.append(node)
                operations.add(1, node.key)
            if table == "boundaries":
                nodes = _on_boundary(nodes, boundary_named[name], has_normal)
            read.append(Entry(table, name, _text(value), tuple(nodes)))
            if table in ("parameters", "fields", "definitions"):
                known.append(name)
    for k, entry in enumerate(read):
        if entry.table == "fields":
            read[k] = _with_own_definitions(entry, read[k:])
            operations.add(len(read[k].nodes) - len(entry.nodes), entry.key)
    return tuple(read)


@dataclass
class _OperationCount:
    maximum: int
    count: int = 0

    def add(self, count: int, key: str) -> None:
        self.count += count
        if self.count > self.maximum:
            raise InputError(f"{key}: the tables pass the maximum of {self.maximum} operations")


def _reasons_for_absence(defined: Mapping[str, str], variables: Sequence[str]) -> dict[str, str]:
    """What to tell a user who writes a name that is not known at that place."""
    where = f"the coordinates are {', '.join(variables[:-1])}, and the time is t"
    reasons = dict.fromkeys(("x", "y", "z", "r", "theta"), where)
    reasons["n"] = "the normal is known only in the condition of a boundary"
    for name in variables:
        reasons[name.upper()] = f"names keep their letter case, and {where}"
    for name, key in defined.items():
        reasons[name] = f"{key} comes later, and an entry may use only earlier ones"
    return reasons


def _key(table: str, name: str) -> str:
    """The key by which a message names an entry."""
    if table in GEOMETRY:
        return f"boundaries.{name.partition(' of ')[2]}.where"
    return f"{table}.{name}"


def _on_boundary(nodes: Sequence[Node], boundary: Boundary, has_normal: bool) -> list[Node]:
    """The nodes of a condition, in which the normal and each jump know their boundary."""
    copies: dict[Node, Node] = {}
    for node in nodes:
        detail = node.detail
        if has_normal and node.operation == "name" and detail == "n":
            detail = normal_of(boundary.name)
        elif node.operation == "jump":
            detail = boundary
        elif node.operation == "stack" and node is nodes[-1]:
            detail = "rows"
        operands = tuple(copies[operand] for operand in node.operands)
        copies[node] = replace(node, operands=operands, detail=detail)
    return list(copies.values())


def roots_in(table: str, read: Sequence[Entry]) -> dict[str, Node]:
    """By name, the node that gives the value of each entry of one table."""
    return {entry.name: entry.root for entry in read if entry.table == table}


def has_imaginary_numbers(read: Sequence[Entry]) -> bool:
    return any(node.operation == "imaginary" for entry in read for node in entry.nodes)


def species_count(tables: Mapping[str, Mapping[str, Any]]) -> int:
    """The length of the longest list, for which the maxima grow; 0 if it could be a vector in space."""
    longest = max(map(len, lists_in(tables)), default=0)
    return min(longest, MAX_SPECIES) if longest > 3 else 0


def lists_in(tables: Mapping[str, Mapping[str, Any]]) -> Iterator[Any]:
    for table in tables.values():
        yield from filter(is_list, table.values())


def _with_own_definitions(field: Entry, later: list[Entry]) -> Entry:
    """The field with a copy of each definition that it uses, so a factor on a term leaves the field alone."""
    used = [field]
    users = dict.fromkeys(_names(field), field.key)  # for each name in use, an entry that uses it
    for entry in reversed(later):
        if entry.name in users and entry.table == "fields":
            raise InputError(
                f"{field.key} needs {users[entry.name]}, which uses {entry.key}; "
                "a definition in a field may use only the fields before that one"
            )
        if entry.name in users and entry.table == "definitions":
            used.insert(0, entry)
            users |= dict.fromkeys(_names(entry), entry.key)
    copies: dict[Node, Node] = {}
    roots: dict[str, Node] = {}
    for entry in used:
        for node in entry.nodes:
            if node.operation == "partial" and node.detail in roots:
                raise InputError(
                    f"{field.key} needs {node.source} of {node.key}, but a field may hold a derivative only "
                    f"by another field; make {node.detail} one"
                )
            if node.operation == "name" and node.detail in roots:
                copies[node] = replace(node, operation="sum", operands=(roots[node.detail],), detail=(1,))
            else:
                copies[node] = replace(node, operands=tuple(copies[operand] for operand in node.operands))
        roots[entry.name] = copies[entry.root]
    return replace(field, nodes=tuple(copies.values()))


def _names(entry: Entry) -> list[str]:
    return [node.detail for node in entry.nodes if node.operation == "name"]


def _defined_names(tables: Mapping[str, Mapping[str, Any]], variables: tuple[str, ...]) -> dict[str, str]:
    """The key at which each name that expressions can use is defined."""
    taken = {
        **dict.fromkeys(ELEMENTARY, "the function"),
        **dict.fromkeys(OPERATORS, "the operator"),
        **dict.fromkeys(variables, "the coordinate"),
        "t": "the time",
        "I": "the identity",
        **dict.fromkeys(("pi", "π"), "the constant"),
    }
    places: dict[str, str] = {}
    for table, named in tables.items():
        for name in named:
            if not isinstance(name, str) or len(name) > MAX_NAME:
                raise InputError(
                    f"{table}: {reprlib.repr(name)} is not a name of up to {MAX_NAME} characters"
                )
            if table == "equations":
                if not re.fullmatch(r"\w[\w -]*", name):
                    raise InputError(f"equations: name {name!r} with letters, digits, _, - and spaces")
                continue
            if not is_name(name):
                raise InputError(f"{table}: name {name!r} with letters, digits and _, and no digit first")
            if name in taken:
                raise InputError(f"{table}.{name}: this name would hide {taken[name]} {name}; choose another")
            if name in places:
                raise InputError(f"{table}.{name}: this name would hide {places[name]}; choose another")
            places[name] = f"{table}.{name}"
    return places


def _nodes(key: str, value: object, vocabulary: Vocabulary, depth: int = 0) -> Iterator[Node]:
    if isinstance(value, Unknown):
        yield Node("unknown", (), key, repr(value.name), value)
        return
    if not is_list(value):
        yield from parse(key, value, vocabulary)
        return
    items = entries(key, value)
    if depth == 2 or not 0 < len(items) <= MAX_LENGTH:
        raise InputError(
            f"{key}: a vector is a list of 1 to {MAX_LENGTH} entries, and a tensor a list of those"
        )
    roots = []
    for k, item in enumerate(items):
        for node in _nodes(f"{key}[{k}]", item, vocabulary, depth + 1):
            yield node
        roots.append(node)  # the last node gives the item's value
    yield Node("stack", tuple(roots), key, "the list")


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if is_list(value) else " ".join(str(value).split())
