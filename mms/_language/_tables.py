"""Read the tables that state a PDE and its solution."""

import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mms._language._algebra import CONSTANTS, ELEMENTARY, FUNCTIONS
from mms._language._boundaries import Boundary, boundary_tables, normal_of, read_boundaries
from mms._language._interpreter import Interpreter, Unknown
from mms._language._matrices import MATRIX_OPERATORS, MAX_LENGTH
from mms._language._operators import FURTHER_OPERATORS, OPERATORS
from mms._language._parser import Node, parse
from mms._language._tokens import Vocabulary, is_name
from mms._symbolic._complex import is_complex
from mms._symbolic._program import COORDINATES, Program
from mms._symbolic._space import CYLINDRICAL, SPHERICAL, TIME, Space
from mms._validation import MAX_SPECIES, Array, InputError, entries, integer, number

MAX_NAME = 40
MAX_NAMES = 200
MAX_OPERATIONS = 5000
_PER_PAIR = 10
"""The further operations that are allowed for each pair of species."""

_OPERATORS = OPERATORS | MATRIX_OPERATORS | FURTHER_OPERATORS

TABLES = ("parameters", "fields", "definitions", "equations")
GEOMETRY = ("levels", "normals")
"""The tables that say where the boundaries lie. No output shows them."""


@dataclass(frozen=True)
class Entry:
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
    def root(self) -> Node:
        return self.nodes[-1]


def read_space(dimension: object, coordinates: object, tables: Mapping[str, Mapping[str, Any]]) -> Space:
    dimension = integer("dimension", dimension, 1, 3)
    if coordinates == "cartesian":
        return Space(COORDINATES[:dimension])
    if coordinates == "spherical":
        if dimension != 1:
            raise InputError("dimension must be 1 with spherical coordinates, of which only r varies")
        return Space(SPHERICAL)
    if coordinates != "axisymmetric":
        raise InputError(
            f"coordinates must be 'cartesian', 'axisymmetric' or 'spherical', not {reprlib.repr(coordinates)}"
        )
    if dimension != 2:
        raise InputError(
            "dimension must be 2 with axisymmetric coordinates, which are r and z, even with swirl"
        )
    lists = (value for table in tables.values() for value in table.values() if _is_list(value))
    return Space(CYLINDRICAL, swirl=any(len(items) == 3 and not _is_list(items[0]) for items in lists))


def read_box(space: Space, domain: object, end: object, parameters: Mapping[str, Any]) -> Array:
    """The least and the greatest value of each coordinate, and then of the time."""
    rows = [[0, 1]] * len(space.coordinates) if domain is None else entries("domain", domain)
    if len(rows) != len(space.coordinates) or not all(_is_list(row) and len(row) == 2 for row in rows):
        names = ", ".join(q.name for q in space.coordinates)
        raise InputError(f"domain needs a pair [least, greatest] for each of {names}")
    box = np.array(
        [[_bound(f"domain[{k}]", value, space, parameters) for value in row] for k, row in enumerate(rows)]
    )
    if not (box[:, 0] < box[:, 1]).all() or (space.curved and box[0, 0] < 0):
        raise InputError(f"domain: each pair must rise, and r cannot be negative, but it is {box.tolist()}")
    if number("end", end) < 0:
        raise InputError(f"end must be zero or positive, not {end}")
    return np.vstack([box, [0, number("end", end)]])


def read_walls(
    given: object, space: Space, box: Array, tables: Mapping[str, Mapping[str, Any]]
) -> tuple[Boundary, ...]:
    def constant(key: str, text: str) -> float:
        return _bound(key, text, space, tables["parameters"])

    boundaries = read_boundaries(given, space, box, list(tables["equations"]), constant)
    if len(boundaries) > MAX_NAMES:
        raise InputError(f"boundaries: there are {len(boundaries)}, and the limit is {MAX_NAMES}")
    return boundaries


def read_periodic(given: object, space: Space, boundaries: Sequence[Boundary]) -> tuple[int, ...]:
    """The places of the periodic coordinates."""
    names = [coordinate.name for coordinate in space.coordinates]
    allowed = names[1:] if space.curved else names
    listed = [given] if isinstance(given, str) else entries("periodic", () if given is None else given)
    axes = set()
    for name in listed:
        if str(name).strip().lower() not in allowed:
            known = ", ".join(allowed) or "there are none"
            raise InputError(f"periodic: {reprlib.repr(name)} is no coordinate that can be periodic: {known}")
        axes.add(names.index(name.strip().lower()))
    for boundary in boundaries:
        if boundary.axis in axes:
            raise InputError(
                f"boundaries.{boundary.name}: {boundary.where!r} is a periodic side, and no wall"
            )
    return tuple(sorted(axes))


def _bound(key: str, value: object, space: Space, parameters: Mapping[str, Any]) -> float:
    """A number, or an expression of constants and parameters."""
    if not isinstance(value, str):
        return number(key, value)
    interpreter = Interpreter(Program(variables=(*space.coordinates, TIME)), space)
    for entry in read_entries(space, {"parameters": parameters, "definitions": {}}):
        interpreter.bind(entry.name, entry.root, interpreter.run(entry.nodes))
    vocabulary = Vocabulary(values=(*CONSTANTS, *parameters), functions=FUNCTIONS, any_case=("pi",))
    result = interpreter.run(parse(key, value, vocabulary))
    if result.ndim or not result.item().is_number or is_complex(result):
        raise InputError(f"{key}: {value!r} must be one constant")
    return float(result.item())


def read_tables(given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    tables = {}
    for table in TABLES:
        if not isinstance(named := {} if given[table] is None else given[table], Mapping):
            raise InputError(f"{table} must be a table of names, not {reprlib.repr(named)}")
        if not named and table in ("fields", "equations"):
            raise InputError(f"{table} is missing; give at least one, by name")
        tables[table] = dict(named)
    if (count := sum(map(len, tables.values()))) > MAX_NAMES:
        raise InputError(f"fields and the other tables have {count} names, and the limit is {MAX_NAMES}")
    return tables


def read_entries(
    space: Space, tables: Mapping[str, Mapping[str, Any]], boundaries: Sequence[Boundary] = ()
) -> tuple[Entry, ...]:
    """Parse every entry, in order. Each may use the names before it, and a field any definition."""
    variables = tuple(q.name for q in (*space.coordinates, TIME))
    places = _places(tables, variables)
    # People name an energy e; Euler's number is then exp(1).
    known = [*variables, *(name for name in CONSTANTS if name not in places), "I"]
    where = f"the coordinates are {', '.join(variables[:-1])}, and the time is t"
    absent = dict.fromkeys(("x", "y", "z", "r", "theta"), where)
    absent |= {
        name: f"{key} comes later, and an entry may use only earlier ones" for name, key in places.items()
    }
    absent |= {
        name.upper(): f"names keep their letter case, and {where}"
        for name in variables
        if name.upper() not in places
    }
    # In a field, Pi is π even if a definition has that name.
    ahead = {"fields": [name for name in tables["definitions"] if name.lower() != "pi"]}
    if "n" not in places:
        ahead["boundaries"] = ["n"]
        absent["n"] = "the normal is known only in the condition of a boundary"
    read: list[Entry] = []
    operations, allowed = 0, MAX_OPERATIONS + _PER_PAIR * longest_list(tables) ** 2
    for table, named in {**tables, **boundary_tables(boundaries)}.items():
        for name, value in named.items():
            vocabulary = Vocabulary(
                values=(*known, *ahead.get(table, ())),
                functions=FUNCTIONS | _OPERATORS,
                operators=_OPERATORS,
                variables=variables,
                fields=[each.name for each in read if each.table in ("fields", "definitions")],
                any_case=("pi",),
                absent=absent | ({name: "an entry cannot use itself"} if name in places else {}),
            )
            nodes = []
            for node in _nodes(_key(table, name), value, vocabulary):
                nodes.append(node)
                if (operations := operations + 1) > allowed:
                    raise InputError(f"{node.key}: the tables pass the limit of {allowed} operations")
            if table == "boundaries":
                (boundary,) = (own for own in boundaries if own.name == name)
                nodes = _on_boundary(nodes, boundary, has_normal="n" not in places)
            read.append(Entry(table, name, _text(value), tuple(nodes)))
            if table in TABLES[:3]:
                known.append(name)
    for k, entry in enumerate(read):
        read[k] = _with_own_definitions(entry, read[k:]) if entry.table == "fields" else entry
        if (operations := operations + len(read[k].nodes) - len(entry.nodes)) > allowed:
            raise InputError(f"{entry.key}: the tables pass the limit of {allowed} operations")
    return tuple(read)


def _key(table: str, name: str) -> str:
    """That by which a message names an entry."""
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


def has_imaginary_numbers(read: Sequence[Entry]) -> bool:
    return any(node.operation == "imaginary" for entry in read for node in entry.nodes)


def longest_list(tables: Mapping[str, Mapping[str, Any]]) -> int:
    """The number of species that the limits allow for, or 0 if no list is longer than a vector in space."""
    lists = [value for table in tables.values() for value in table.values() if _is_list(value)]
    longest = max(map(len, lists), default=0)
    return min(longest, MAX_SPECIES) * (longest > 3)


def _with_own_definitions(field: Entry, later: list[Entry]) -> Entry:
    """The field with a copy of each definition that it uses, so a factor on a term leaves the field alone."""
    used, users = [field], dict.fromkeys(_names(field), field.key)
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
                copies[node] = replace(node, operands=tuple(copies[each] for each in node.operands))
        roots[entry.name] = copies[entry.root]
    return replace(field, nodes=tuple(copies.values()))


def _names(entry: Entry) -> list[str]:
    return [node.detail for node in entry.nodes if node.operation == "name"]


def _places(tables: Mapping[str, Mapping[str, Any]], variables: tuple[str, ...]) -> dict[str, str]:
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
    if not _is_list(value):
        yield from parse(key, value, vocabulary)
        return
    items, roots = entries(key, value), []
    if depth == 2 or not 0 < len(items) <= MAX_LENGTH:
        raise InputError(
            f"{key}: a vector is a list of 1 to {MAX_LENGTH} entries, and a tensor a list of those"
        )
    for k, item in enumerate(items):
        for node in _nodes(f"{key}[{k}]", item, vocabulary, depth + 1):
            yield node
        roots.append(node)
    yield Node("stack", tuple(roots), key, "the list")


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if _is_list(value) else " ".join(str(value).split())
