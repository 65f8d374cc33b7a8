"""A manufactured solution of any system of PDEs."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from mms._derivation._equations import Derivative, PdeEquations
from mms._derivation._evaluation import Evaluator
from mms._derivation._influence import Influence
from mms._derivation._interface import ExactSolution, Term
from mms._derivation._smoothness import Smoothness
from mms._derivation._stated import StatedPde
from mms._derivation._system import GROUPS, System, max_terms_of
from mms._derivation._terms import LocatedTerm, factors_by_node, find_terms
from mms._derivation._unknowns import unknown_fields
from mms._language._tables import (
    TABLES,
)
from mms._symbolic._complex import in_parts
from mms._symbolic._document import Document
from mms._symbolic._kernel import Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._requirements import Condition
from mms._symbolic._space import TIME, Tensor
from mms._validation import Array, InputError, integer, number


@dataclass(frozen=True, eq=False, repr=False)
class PdeSolution(StatedPde, ExactSolution):
    """Exact fields and sources, as made by `pde_solution`."""

    _rough: tuple[str, ...] = ()
    """The fields that have a kink in the domain, and so no gradient."""
    _shifts: tuple[tuple[str, int, float], ...] = ()
    """The key of each output that is displaced, the variable along which it is, and how far."""

    @property
    def formulas(self) -> dict[str, Any]:
        """The formula of each field, also of one that was "auto"."""
        return copy.deepcopy(dict(self._tables["fields"]))

    @property
    def is_complex(self) -> bool:
        """Whether any field, source or datum is complex."""
        groups = {key.partition(".")[0] for key in self._system.complex}
        return not groups.isdisjoint(("fields", "sources", "boundaries"))

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(located.term for located in self._terms)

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

        - `name`: the boundary's name.
        - `points`: coordinates, of shape (..., d).
        - `time`: one number, or one for each point.

        >>> from mms import pde_solution
        >>> wall = {"where": "x = 1", "condition": "dot(grad(T), n) + 3*T"}
        >>> keys = {"dimension": 1, "fields": {"T": "x^2"}, "equations": {"heat": "laplacian(T)"}}
        >>> pde_solution(boundaries={"wall": wall}, **keys).boundary("wall", [1.0]).tolist()
        [5.0]
        """
        if not self.boundaries:
            raise InputError(f"there is no boundary {name!r}, as the solution states no boundaries")
        return self._output_at("boundaries", name, points, time)

    def with_shift(self, name: str, variable: int, distance: float) -> Self:
        """Return the solution in which one source or datum is that of a place or time nearby, to first order.

        - `name`: the name of an equation or a boundary. Nothing else changes.
        - `variable`: the place of a coordinate, or `dimension` for the time.
        - `distance`: how far away it is taken, in the unit of that variable.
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
        return PdeEquations(self._space, tables, self._box, self.boundaries, self.periodic_axes)

    def derivatives(self, wanted: Sequence[Derivative], points: ArrayLike, time: ArrayLike = 0.0) -> Array:
        """Return derivatives of the exact fields, of shape (m, k).

        - `wanted`: the k derivatives, such as `equations.derivatives`.
        - `points`: coordinates, of shape (m, d).
        - `time`: one number, or one for each point.
        """
        wanted = tuple(wanted)
        if wanted not in self._derivative_kernels:
            self._derivative_kernels[wanted] = self._compile_derivatives(wanted)
        columns = [*np.asarray(points, dtype=float).T, time]
        return self._derivative_kernels[wanted].by_columns(columns)["derivatives"]

    def evaluate(self, points: ArrayLike, *, time: ArrayLike = 0.0) -> dict[str, dict[str, Array]]:
        """Return every value by name, under `parameters`, `fields`, `gradients`, `definitions` and `sources`.

        - `points`: coordinates, of shape (..., d).
        - `time`: one number, or one for each point.

        If the solution has `boundaries`, their data are under that name.
        """
        values = self._outputs_at(tuple(self._system.outputs), points, time)
        groups = {}
        for group in self._groups:
            groups[group] = {name: values[key] for name, key in self._system.keys_in(group).items()}
        return groups

    def __repr__(self) -> str:
        equations = ", ".join(self._tables["equations"])
        return f"<PdeSolution of {equations} for {', '.join(self._tables['fields'])}>"

    @property
    def _groups(self) -> tuple[str, ...]:
        return (*GROUPS, "boundaries") if self.boundaries else GROUPS

    def _compile_derivatives(self, wanted: Sequence[Derivative]) -> Kernel:
        tables = ["parameters", "fields"]
        if self.boundaries:
            tables += ["definitions", "levels"]
        entries = [entry for entry in self._entries if entry.table in tables]
        system = System(self._space, entries, rough=self._tables["fields"])
        columns = []
        for derivative in wanted:
            value = self._field_in(system, derivative)[derivative.index]
            for axis, order in enumerate(derivative.orders):
                for _ in range(order):
                    value = system.program.derivative(value, axis)
            columns.append(value)
        return Kernel(make_listing(system.program, {"derivatives": columns}), system.program.variables)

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

    @cached_property
    def _system(self) -> System:
        changes = [(self._terms[index], factor, direction) for index, factor, direction in self._factors]
        factors, stretches = factors_by_node(changes, self._space)
        # What was accepted once is not refused for the few terms that a probe adds.
        max_terms = None if self._factors or self._shifts else max_terms_of(self._tables)
        system = System(self._space, self._entries, factors, self._rough, max_terms, stretches)
        system.outputs = {key: self._multiplied(key, output) for key, output in system.outputs.items()}
        for key, variable, distance in self._shifts:
            shifted = system.outputs[key].copy()
            for at, value in np.ndenumerate(shifted):
                shifted[at] = value + distance * system.program.derivative(value, variable)
            system.outputs[key] = shifted
        return system

    @cached_property
    def _terms(self) -> list[LocatedTerm]:
        if self._factors:
            unchanged = replace(self, _factors=())
            vars(unchanged)["_entries"] = self._entries
            return unchanged._terms
        interpreter = self._system.interpreter
        sourceless = [name for name, (size, noise) in self._evaluator.source_sizes.items() if size <= noise]
        sourceless += [boundary.name for boundary in self.boundaries if boundary.zero]
        conditions = {requirement.condition for requirement in interpreter.requirements}
        inverts_a_matrix = Condition.WELL_CONDITIONED in conditions
        constraints = self._influence.constraints if inverts_a_matrix else ()
        return find_terms(self._entries, interpreter.values, self._space, sourceless, constraints)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._system, self._box)

    @cached_property
    def _smoothness(self) -> Smoothness:
        return Smoothness(self._evaluator)

    @cached_property
    def _influence(self) -> Influence:
        return Influence(self._space, self._entries, self._system, self._evaluator.events)

    def _outputs(self, group: str) -> dict[str, tuple[str, tuple[int, ...]]]:
        groups = ("fields", "definitions") if group == "values" else (group,)
        keys = self._system.keys_in(*groups)
        return {name: (key, self._system.shape_of(key)) for name, key in keys.items()}

    def _compute(self, keys: tuple[str, ...], events: Array) -> dict[str, Array]:
        return self._evaluator.values(keys, events)

    def _document(self) -> Document:
        space = self._space
        where = f"in {', '.join(q.name for q in space.coordinates)} and t"
        axes = "with the direction of a derivative last"
        if space.curved:
            vectors = ", ".join(space.directions[space.components])
            tensors = ", ".join(space.directions)
            axes = f"with vectors as ({vectors}), tensors in ({tensors}), and derivatives last"
        sections = {}
        for group in self._groups:
            keys = list(self._system.keys_in(group).values())
            if keys and group != "gradients":
                sections[group.capitalize()] = keys
        properties = [f"{entry.key} = {entry.text}" for entry in self._entries if entry.table in TABLES]
        for boundary in self.boundaries:
            properties.append(f"boundaries.{boundary.name} = {boundary.condition} where {boundary.where}")
        return Document(
            program=self._system.program,
            coordinates=space.coordinates,
            time=TIME,
            outputs=self._system.outputs,
            complex=self._system.complex,
            meanings={},
            title=[f"A manufactured solution {where}, from sosm-verify."],
            axes=axes,
            properties=properties,
            introduction=[
                "The source $S$ of each equation is its left-hand side at the fields below.",
                "Each value is defined by earlier ones, and parameters are written out as numbers.",
            ],
            sections=sections,
            axis=None if self._box[0, 0] else self._evaluator.axis,
        )
