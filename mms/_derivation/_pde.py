"""A manufactured solution of any system of PDEs."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from mms._derivation._auto._choosing import chosen_fields
from mms._derivation._auto._task import WAVENUMBER, Task
from mms._derivation._equations import Derivative, PdeEquations
from mms._derivation._influence import Influence
from mms._derivation._interface import ExactSolution, Term
from mms._derivation._seams import check_interfaces, check_periodic
from mms._derivation._surfaces import level_function, surface_points
from mms._derivation._system import GROUPS, System, term_limit
from mms._derivation._terms import Placed, factors_by_node, find_terms, unused_parameters
from mms._derivation._unknowns import unknown_fields
from mms._language._boundaries import Boundary
from mms._language._tables import (
    TABLES,
    Entry,
    read_box,
    read_entries,
    read_periodic,
    read_space,
    read_tables,
    read_walls,
)
from mms._symbolic._axis import OFF_AXIS, Axis
from mms._symbolic._complex import from_parts, in_parts
from mms._symbolic._document import Document
from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._requirements import Condition, Enclosure, Requirement, check_box, describe
from mms._symbolic._series import onto_axis
from mms._symbolic._space import TIME, Space, Tensor
from mms._validation import Array, InputError, integer, number, positive

OUTSIDE_DOMAIN = ". If that point is outside your domain, give domain"
_SAMPLES = 64


def pde_solution(
    *,
    fields: Mapping[str, Any],
    equations: Mapping[str, Any],
    parameters: Mapping[str, Any] | None = None,
    definitions: Mapping[str, Any] | None = None,
    dimension: int = 2,
    coordinates: str = "cartesian",
    domain: Sequence[Sequence[float | str]] | None = None,
    end: float = 1.0,
    boundaries: Mapping[str, Any] | None = None,
    periodic: Sequence[str] = (),
    seed: int = 0,
    wavenumber: float = WAVENUMBER,
) -> "PdeSolution":
    """Derive the source of each equation: its expression at the exact fields.

    `domain` has a pair [least, greatest] for each coordinate, and `end` is the last time. The fields must be
    smooth there. Without a domain, checks use the unit box, and a rough field is one of the `weaknesses`.
    A function such as abs is refused either way if its kink lies there and is differentiated, and so is a
    matrix that is singular there.

    Each of `boundaries` is a table with the keys `where`, `condition` and, if it takes no datum, `zero`.
    `periodic` names the coordinates in which the fields must be periodic.

    A field that is "auto", or a table with any of `shape`, `divergence_free` and `range`, is drawn from the
    `seed`. Its waves turn by about `wavenumber` radians across the domain. `formulas` gives what was chosen.

    >>> equations = {"heat": "diff(T, t) - laplacian(T)"}
    >>> heat = pde_solution(dimension=1, fields={"T": "t*x^2"}, equations=equations)
    >>> heat.source("heat", [1.0, 2.0], time=3).tolist()
    [-5.0, -2.0]
    """
    given = {"parameters": parameters, "fields": fields, "definitions": definitions, "equations": equations}
    tables = read_tables(given)
    space = read_space(dimension, coordinates, tables)
    box = read_box(space, domain, end, tables["parameters"])
    walls = read_walls(copy.deepcopy(boundaries), space, box, tables)
    axes = read_periodic(periodic, space, walls)
    seed, wavenumber = integer("seed", seed, -(2**63), 2**63 - 1), positive("wavenumber", wavenumber)
    tables["fields"] |= chosen_fields(Task(space, tables, box, walls, axes, seed, wavenumber))
    space = read_space(dimension, coordinates, tables)
    solution = PdeSolution(space, copy.deepcopy(tables), box, boundaries=walls, periodic_axes=axes)
    # A kink that is differentiated gives a source that looks right and is not, so it is never only a warning.
    # Nor is a singular matrix.
    conditions = [Condition.OFF_KINK, Condition.WELL_CONDITIONED] if domain is None else list(Condition)
    if rough := solution._rough_fields(conditions):
        solution = replace(solution, _rough=rough)
    try:
        solution._check_smooth(conditions)
    except InputError as error:
        raise InputError(f"{error}{OUTSIDE_DOMAIN * (domain is None)}") from None
    for boundary in walls:
        solution._check_boundary(boundary)
    check_periodic(solution._system, axes, box)
    check_interfaces(solution._system, solution._entries, space, walls, box)
    return solution


@dataclass(frozen=True, eq=False, repr=False)
class PdeSolution(ExactSolution):
    """Exact fields and sources, as made by `pde_solution`."""

    _space: Space
    _tables: Mapping[str, Mapping[str, Any]]
    _box: Array
    _rough: tuple[str, ...] = ()
    """The fields that have a kink in the domain, and so no gradient."""
    boundaries: tuple[Boundary, ...] = ()
    _shifts: tuple[tuple[str, int, float], ...] = ()
    """The key of each output that is displaced, the variable along which it is, and how far."""
    periodic_axes: tuple[int, ...] = ()
    """The places of the periodic coordinates."""

    @property
    def formulas(self) -> dict[str, Any]:
        """The formula of each field, also of one that was "auto"."""
        return copy.deepcopy(dict(self._tables["fields"]))

    @property
    def is_complex(self) -> bool:
        """Whether any field, source or datum is complex."""
        return any(
            key.partition(".")[0] in ("fields", "sources", "boundaries") for key in self._system.complex
        )

    @property
    def domain(self) -> Array:
        return self._box[:-1].copy()

    @property
    def coordinates(self) -> str:
        return self._space.system

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        """A number for each name, or a read-only array for a vector or a matrix."""
        return self._system.parameters

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(each.term for each in self._terms)

    @property
    def unused_parameters(self) -> tuple[str, ...]:
        """The parameters on which no field and no equation depends, such as one that only a wall has."""
        return unused_parameters(self._entries)

    @property
    def _coordinates(self) -> tuple[sp.Symbol, ...]:
        return self._space.coordinates

    @cached_property
    def _varies_in_space(self) -> bool:
        entries = [entry for output in self._system.outputs.values() for entry in output.flat]
        return not self._system.program.symbols_behind(entries).isdisjoint(self._coordinates)

    def _changed(self, **changes: Any) -> Self:
        changed = super()._changed(**changes)
        # The copy shares the parsed expressions, in which the terms are already found.
        vars(changed).update(_entries=self._entries, _terms=self._terms)
        return changed

    def gradient(self, name: str, points: ArrayLike | None = None, time: ArrayLike = 0.0) -> Array:
        if name in self._rough:
            raise InputError(f"fields.{name} has no gradient, because it has a kink in the domain")
        return super().gradient(name, points, time)

    def boundary(self, name: str, points: ArrayLike, time: ArrayLike = 0.0) -> Array:
        """Return a boundary's datum at points on it: the value of its condition at the exact fields.

        >>> wall = {"where": "x = 1", "condition": "dot(grad(T), n) + 3*T"}
        >>> keys = {"dimension": 1, "fields": {"T": "x^2"}, "equations": {"heat": "laplacian(T)"}}
        >>> pde_solution(boundaries={"wall": wall}, **keys).boundary("wall", [1.0]).tolist()
        [5.0]
        """
        if not self.boundaries:
            raise InputError(f"there is no boundary {name!r}, as the solution states no boundaries")
        return self._one("boundaries", name, points, time)

    def with_shift(self, name: str, variable: int, distance: float) -> Self:
        """The solution whose source or datum `name` is that of a place or a time nearby, to first order.

        `variable` counts the coordinates from 0, and then time. Nothing else changes.
        """
        is_wall = any(boundary.name == name for boundary in self.boundaries)
        key = self._key("boundaries" if is_wall else "sources", name)
        shift = key, integer("variable", variable, 0, self.dimension), number("distance", distance)
        return self._changed(_shifts=(*self._shifts, shift))

    @cached_property
    def equations(self) -> PdeEquations:
        """The same equations and boundaries, with the fields as unknowns."""
        shapes = {name: self.shapes[name] for name in self._tables["fields"]}
        unknowns = unknown_fields(shapes, self.coordinates, self.is_complex, self._space.swirl)
        tables = {**self._tables, "fields": unknowns}
        return PdeEquations(self._space, tables, self._box, self.boundaries, periodic_axes=self.periodic_axes)

    def derivatives(self, wanted: Sequence[Derivative], points: ArrayLike, time: ArrayLike = 0.0) -> Array:
        """Return derivatives of the exact fields at points of shape (m, d), with a column for each."""
        wanted = tuple(wanted)
        if wanted not in self._derivative_kernels:
            tables = ("parameters", "fields", "definitions", "levels") if self.boundaries else TABLES[:2]
            entries = [entry for entry in self._entries if entry.table in tables]
            system, columns = System(self._space, entries, rough=self._tables["fields"]), []
            for derivative in wanted:
                value = self._field_in(system, derivative)[derivative.index]
                for axis in np.repeat(range(len(derivative.orders)), derivative.orders).tolist():
                    value = system.program.derivative(value, axis)
                columns.append(value)
            listing = make_listing(system.program, {"derivatives": columns})
            self._derivative_kernels[wanted] = Kernel(listing, system.program.variables)
        columns = [*np.asarray(points, dtype=float).T, time]
        return self._derivative_kernels[wanted].by_columns(columns)["derivatives"]

    def evaluate(self, points: ArrayLike, *, time: ArrayLike = 0.0) -> dict[str, dict[str, Array]]:
        """The values by name, under `parameters`, `fields`, `gradients`, `definitions` and `sources`.

        If the solution has `boundaries`, their data are under that name.
        """
        values = self._at(tuple(self._system.outputs), points, time)
        return {
            group: {name: values[key] for name, key in self._keys(group).items()} for group in self._groups
        }

    def __repr__(self) -> str:
        return (
            f"<PdeSolution of {', '.join(self._tables['equations'])} for {', '.join(self._tables['fields'])}>"
        )

    @property
    def _groups(self) -> tuple[str, ...]:
        return (*GROUPS, "boundaries") if self.boundaries else GROUPS

    def _field_in(self, system: System, derivative: Derivative) -> Tensor:
        """The field of a derivative on its side of any interface, laid out as in `equations`."""
        key = self._key("values", derivative.name)
        (root,) = (entry.root for entry in self._entries if entry.key == key)
        value = system.interpreter.values[root]
        for boundary in self.boundaries:
            if boundary.name == derivative.interface:
                value = system.interpreter.on_side(boundary, derivative.side, root)
        return in_parts(self._space.shown(value)) if self.is_complex else self._space.shown(value)

    @cached_property
    def _derivative_kernels(self) -> dict[tuple[Derivative, ...], Kernel]:
        return {}

    def _check_boundary(self, boundary: Boundary) -> None:
        """Its surface must meet the domain. If it takes no datum, the fields must meet its condition."""
        points = surface_points(boundary, level_function(self._system, boundary.name), self.domain)
        if not boundary.zero:
            return
        generator, key = np.random.default_rng(0), f"boundaries.{boundary.name}"
        times = generator.uniform(0, self._box[-1, 1], len(points))
        found = np.abs(self.boundary(boundary.name, points, times)).reshape(len(points), -1).max(axis=1)
        # Within a jump, the formula of one side may have no value far into the other.
        elsewhere = np.nan_to_num(self._kernel((key,)).unchecked(self._events)[key], posinf=0, neginf=0)
        if not found.max() <= 1e-7 * np.abs(elsewhere).max() + 1e-12:
            place = describe(
                np.append(points, times[:, None], axis=1)[found.argmax()], self._system.program.variables
            )
            raise InputError(
                f"{key}: zero = true, but the fields do not make {boundary.condition!r} zero. "
                f"It is {found.max():.3g} in size at {place}. "
                "Choose fields that meet it, or pass the solver its datum"
            )

    @cached_property
    def _kernels(self) -> dict[tuple[tuple[str, ...], bool], Kernel]:
        return {}

    @cached_property
    def _entries(self) -> tuple[Entry, ...]:
        return read_entries(self._space, self._tables, self.boundaries)

    @cached_property
    def _system(self) -> System:
        changes = [(self._terms[index], factor, direction) for index, factor, direction in self._factors]
        factors, stretches = factors_by_node(changes, self._space)
        limit = None if self._factors or self._shifts else term_limit(self._tables)
        system = System(self._space, self._entries, factors, self._rough, limit, stretches)
        system.outputs = {key: self._multiplied(key, output) for key, output in system.outputs.items()}
        for key, variable, distance in self._shifts:
            shifted = system.outputs[key].copy()
            for at, value in np.ndenumerate(shifted):
                shifted[at] = value + distance * system.program.derivative(value, variable)
            system.outputs[key] = shifted
        return system

    @cached_property
    def _terms(self) -> list[Placed]:
        if self._factors:
            unchanged = replace(self, _factors=())
            vars(unchanged)["_entries"] = self._entries
            return unchanged._terms
        interpreter = self._system.interpreter
        sourceless = [name for name, (size, noise) in self._source_sizes.items() if size <= noise]
        sourceless += [boundary.name for boundary in self.boundaries if boundary.zero]
        solves = any(each.condition is Condition.WELL_CONDITIONED for each in interpreter.requirements)
        constraints = self._influence.constraints if solves else ()
        return find_terms(self._entries, interpreter.values, self._space, sourceless, constraints)

    @cached_property
    def _events(self) -> Array:
        return self._sample(np.random.default_rng(0))

    @cached_property
    def _source_sizes(self) -> dict[str, tuple[float, float]]:
        """The largest value of each source, and the largest that could be round-off."""
        enclosure = Enclosure(self._system.program, self._events)
        bounds = {name: enclosure(self._system.outputs[key]) for name, key in self._keys("sources").items()}
        return {name: (np.abs(low).max(), 10 * (high - low).max()) for name, (low, high) in bounds.items()}

    @cached_property
    def _influence(self) -> Influence:
        return Influence(self._space, self._entries, self._system, self._events)

    def _keys(self, *groups: str) -> dict[str, str]:
        return {key.partition(".")[2]: key for key in self._system.outputs if key.partition(".")[0] in groups}

    def _outputs(self, group: str) -> dict[str, tuple[str, tuple[int, ...]]]:
        keys = self._keys("fields", "definitions") if group == "values" else self._keys(group)
        return {name: (key, self._system.shape_of(key)) for name, key in keys.items()}

    def _kernel(self, keys: tuple[str, ...], on_axis: bool = False) -> Kernel:
        if (keys, on_axis) not in self._kernels:
            program, outputs = self._system.program, {key: self._system.outputs[key] for key in keys}
            axis = self._axis if on_axis else None
            listing = axis.listing(outputs) if axis else make_listing(program, outputs)
            self._kernels[keys, on_axis] = Kernel(listing, program.variables)
        return self._kernels[keys, on_axis]

    def _compute(self, keys: tuple[str, ...], events: Array) -> dict[str, Array]:
        values, on_axis = self._kernel(keys).unchecked(events), events[:, 0] == 0
        if on_axis.any() and (singular := tuple(key for key in keys if key in self._singular)):
            for key, limit in self._kernel(singular, on_axis=True).unchecked(events[on_axis]).items():
                values[key][on_axis] = limit
        values = self._kernel(keys).finite(values, events)
        return values | {key: from_parts(values[key]) for key in self._system.complex.intersection(keys)}

    @cached_property
    def _axis(self) -> Axis | None:
        try:
            return Axis(self._system.program, self._box, self._events)
        except InputError:
            return None

    @cached_property
    def _singular(self) -> tuple[str, ...]:
        return self._axis.singular(self._system.outputs) if self._axis else ()

    def _poles(self, *groups: str) -> list[str]:
        """The outputs that have no finite value where the domain meets the axis."""
        keys = tuple(key for key in self._system.outputs if key.partition(".")[0] in groups)
        if self._box[0, 0] or self._axis is None:
            return []
        values = self._kernel(keys, on_axis=True).unchecked(onto_axis(self._axis.events))
        return [key for key in keys if not np.isfinite(values[key]).all()]

    @cached_property
    def _requirements(self) -> list[Requirement]:
        sums = {key: sp.Add(*self._system.outputs[key].flat) for key in self._keys("fields").values()}
        finite = (Requirement(value, Condition.FINITE, key) for key, value in sums.items())
        distinct: dict[Any, Requirement] = {}
        for each in (*self._system.interpreter.requirements, *finite):
            distinct.setdefault((each.value, each.condition), each)
        return list(distinct.values())

    def _rough_fields(self, conditions: Collection[Condition]) -> tuple[str, ...]:
        rough, axes = [], self._space.coordinates
        for name, key in self._keys("fields").items():
            values = list(self._system.outputs[key].flat)
            try:
                for each in self._system.interpreter.kinks.requirements(values, axes, key, "its gradient"):
                    if each.condition in conditions:
                        self._check(each)
            except InputError:
                rough.append(name)
        return tuple(rough)

    def _check_smooth(self, conditions: Collection[Condition] = tuple(Condition)) -> None:
        # Most hold by bounds on the whole box, which they can share.
        whole = Enclosure(self._system.program, self._box[:, :1].T, np.ptp(self._box, axis=1))
        for each in self._requirements:
            if each.condition in conditions and each not in self._checked:
                if not each.condition.holds(*whole(each.value)).all():
                    self._check(each)
                self._checked.add(each)

    @cached_property
    def _checked(self) -> set[Requirement]:
        return set()

    def _check(self, requirement: Requirement) -> None:
        program, box = self._system.program, self._box.copy()
        if self._space.curved:
            box[0, 0] = max(box[0, 0], OFF_AXIS * box[0, 1])
        behind = program.symbols_behind([requirement.value])
        varies = np.array([q in behind for q in program.variables])
        try:
            check_box(program, requirement, np.where(varies[:, None], box, box[:, :1]))
        except InputError:
            # A radial operator that is written out in x divides by x, as the built-in ones do by r.
            if box[0, 0] or not (self._axis and self._axis.excuses(requirement)) or self._poles(*GROUPS):
                raise

    def _sample(self, generator: np.random.Generator, points: Array | None = None) -> Array:
        """Rows of the coordinates and the time, at which everything is smooth."""
        count = 8 * _SAMPLES if points is None else len(points)
        events = generator.uniform(self._box[:, 0], self._box[:, 1], (count, len(self._box)))
        if points is not None:
            return np.column_stack([points, events[:, -1]])
        enclosure, smooth = Enclosure(self._system.program, events), np.full(count, True)
        for each in self._requirements:
            smooth &= each.condition.holds(*enclosure(each.value))
            if not smooth.any():
                raise InputError(
                    f"{each.subject} must be {each.condition.value}, but is so nowhere in the unit box; "
                    "give domain"
                )
        return events[smooth][:_SAMPLES]

    def _document(self) -> Document:
        space, outputs = self._space, self._system.outputs
        where = f"in {', '.join(q.name for q in space.coordinates)} and t"
        axes = "with the direction of a derivative last"
        if space.curved:
            vectors, tensors = ", ".join(space.directions[space.components]), ", ".join(space.directions)
            axes = f"with vectors as ({vectors}), tensors in ({tensors}), and derivatives last"
        sections = {
            group.capitalize(): list(self._keys(group).values())
            for group in self._groups
            if group != "gradients"
        }
        return Document(
            program=self._system.program,
            coordinates=space.coordinates,
            time=TIME,
            outputs=outputs,
            complex=self._system.complex,
            meanings={},
            title=[f"A manufactured solution {where}, from sosm-verify."],
            axes=axes,
            properties=[f"{entry.key} = {entry.text}" for entry in self._entries if entry.table in TABLES]
            + [f"boundaries.{wall.name} = {wall.condition} where {wall.where}" for wall in self.boundaries],
            introduction=[
                "The source $S$ of each equation is its left-hand side at the fields below.",
                "Each value is defined by earlier ones, and parameters are written out as numbers.",
            ],
            sections={title: keys for title, keys in sections.items() if keys},
            axis=None if self._box[0, 0] else self._axis,
        )
