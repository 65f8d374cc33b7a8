"""The mistakes that a solver may have in one equation or boundary, and the residual that each would leave."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

import mms
import reports
from verification._arrays import Array
from verification._gate._causes import factor_of
from verification._gate._placing._leads import Falling
from verification._gate._placing._site_bench import SiteBench
from verification._solvers._extent import coordinate_names
from verification._solvers._patches._sites import INSIDE

_STEP = 1e-4
"""The relative step of a finite difference in a factor."""
_SHARE_OF_A_MOVE = 0.01
"""The step of a finite difference in place or time, as a share of a cell or a time step."""
_MOST_TERMS = 200
"""The most terms that are candidates."""
_MOST_SHIFTED = 40
"""With more summands than this, deriving their shifts would take too long."""


@dataclass(frozen=True)
class Candidate:
    """A possible mistake, and the residual that one unit of it leaves.

    The unit is a factor of 2 in place of 1, a shift by one cell or one step, or an added 1.
    """

    mistake: "reports.Alternative"
    residual: Array
    """The stated equation at the solver's fields, less its source or datum, by (event, component).

    It is −X if the solver adds X to the left side, and +X if it adds X to the source or the datum.
    """
    exponent: float = 1.0
    """The residual is linear in the factor to this power, as it is in the square of a speed."""
    rarity: int = 0
    """0 for a mistake in a whole term, and 1 for one in a part, which is named only if no whole one fits."""

    def sized(self, amount: float) -> "reports.Alternative":
        """The mistake that leaves this multiple of the residual."""
        if self.mistake.kind != "factor":
            return replace(self.mistake, size=None if self.mistake.kind == "unknown" else amount)
        return replace(self.mistake, size=factor_of(amount, self.exponent))

    def left_by(self, mistake: "reports.Alternative") -> Array | None:
        """What a factor that was found elsewhere leaves here, if it is on this candidate's term."""
        if mistake.kind != "factor" or mistake.name in ("source", "datum") or mistake.size is None:
            return None
        if replace(mistake, size=None) != self.mistake:
            return None
        powered = np.sign(mistake.size) * abs(mistake.size) ** self.exponent
        return self.residual * (powered - 1) / (self.exponent or 1)


class Candidates:
    """The candidates of one equation or condition, on the events of its bench."""

    def __init__(
        self, bench: SiteBench, name: str, inside: bool, fields: Array, cells: Array, step: float
    ) -> None:
        """`fields` has the finest solve's derivatives, `cells` its cells' widths, and `step` its dt.

        `inside` is true for an equation, and false for a boundary or the initial values.
        """
        self._bench = bench
        self._name = name
        self._fields = fields
        self._cells = cells
        self._step = step
        self._statement = bench.statement
        self._axes = coordinate_names(bench.statement)
        self._is_equation = inside
        self._data = "source" if inside else "datum"
        terms = enumerate(self._statement.terms[:_MOST_TERMS])
        self._terms = {k: term for k, term in terms if name in term.equation.split(", ")}

    def that_fall_like(self, falling: Falling, with_steps: bool) -> list[Candidate]:
        """Those whose error falls in this way. `with_steps` says that the time step falls like h."""
        found: list[Candidate] = []
        if falling == "stays":
            found += [*self.factors, *self._pieces(), *self._offset_source()]
        if falling == "h":
            found += self._displaced()
        if falling == "dt" or (falling == "h" and with_steps):
            found += self._late()
        return [candidate for candidate in found if np.isfinite(candidate.residual).all()]

    @cached_property
    def factors(self) -> list[Candidate]:
        """A factor on each term, on its part along each direction, and on the source or datum."""
        value = self._value(self._fields)
        found = []
        for index, term in self._terms.items():
            for direction in ("", *term.directions):
                less = self._value(self._fields, {(index, direction): 1 - _STEP})
                more = self._value(self._fields, {(index, direction): 1 + _STEP})
                slope = (more - less) / (2 * _STEP)
                bend = (more - 2 * value + less) / _STEP**2
                exponent = 1 + np.sum(bend * slope) / (np.sum(slope**2) or 1)
                mistake = _mistake("factor", term, direction=direction)
                found.append(Candidate(mistake, -slope, exponent, rarity=1 if direction else 0))
        if self._bench.exact is None:
            return [candidate for candidate in found if not self._is_whole(candidate, value)]
        datum = self._value(self._bench.exact_derivatives(self._statement.derivatives))
        return [*found, Candidate(reports.Alternative("factor", self._data, None), datum)]

    @staticmethod
    def _is_whole(candidate: Candidate, value: Array) -> bool:
        """A factor on the whole of a condition that equals 0 changes nothing."""
        return bool(np.allclose(-candidate.residual, candidate.exponent * value, rtol=1e-5, atol=0))

    def _pieces(self) -> Iterator[Candidate]:
        """A factor on each piece of a summand that is not zero, the whole, or an earlier piece."""
        for index, term in self._summands(self._statement).items():
            if term.within:
                continue
            whole = self._summand(self._fields, index)
            distinct = [0 * whole, whole]
            for piece, value in self._pieces_of(index, term, whole).items():
                if not any(np.allclose(value, other, atol=1e-9 * np.abs(whole).max()) for other in distinct):
                    distinct.append(value)
                    yield Candidate(_mistake("factor", term, piece=piece), -value, rarity=1)

    def _pieces_of(self, index: int, term: mms.Term, whole: Array) -> dict[str, Array]:
        """A summand's part with the derivatives of each order, which splits a product rule or a hoop term."""
        orders = np.array([sum(derivative.orders[:-1]) for derivative in self._statement.derivatives])
        up_to_zeroth = self._summand(np.where(orders == 0, self._fields, 0), index)
        up_to_first = self._summand(np.where(orders <= 1, self._fields, 0), index)
        pieces = {}
        if term.directions and self._statement.coordinates != "cartesian":
            parts = [self._summand(self._fields, index, direction) for direction in term.directions]
            pieces["that comes from the curved coordinates"] = whole - np.sum(parts, axis=0)
        pieces["without derivatives"] = up_to_zeroth
        pieces["with first derivatives"] = up_to_first - up_to_zeroth
        pieces["with second derivatives"] = whole - up_to_first
        pieces["without second derivatives"] = up_to_first
        return pieces

    def _offset_source(self) -> Iterator[Candidate]:
        """One constant that is added to every component of the source."""
        if self._is_equation:
            ones = np.ones_like(self._value(self._fields))
            yield Candidate(reports.Alternative("offset", "source", None), ones, rarity=1)

    def _late(self) -> Iterator[Candidate]:
        """The data, the time itself, or one summand, taken a step too late."""
        move = self._step * np.eye(len(self._axes) + 1)[-1]
        yield from self._moved_data(reports.Alternative("time", self._data, None), move)
        yield from self._late_clock(move)
        shifting = _shifting(self._statement, len(self._axes))
        for index, term in self._summands(shifting).items():
            yield Candidate(_mistake("time", term), -self._step * self._slope(shifting, index))

    def _late_clock(self, move: Array) -> Iterator[Candidate]:
        """The time itself, in the data and every coefficient, as in a stage that gets the wrong one."""
        change = _rate_along(move, lambda part: self._bench.rows_of(self._name, self._fields, move=part))
        if change.any():
            for data in self._moved_data(reports.Alternative("time", "t", None), move):
                yield replace(data, residual=data.residual - change)

    def _displaced(self) -> Iterator[Candidate]:
        """The data or one summand taken a cell away, and a diffusion in proportion to the cells."""
        bench = self._bench
        moves = _with_no_time(self._cells)
        if bench.place != INSIDE:
            # The condition holds a little way along the normal, while the datum is that of the wall.
            along = -moves * _with_no_time(bench.normals)
            yield from self._moved_data(reports.Alternative("space", "datum", None, direction="n"), along)
            if bench.is_interface:
                yield from self._displaced_interface(along)
        for axis, name in enumerate(self._axes):
            if not bench.normals[:, axis].all():
                mistake = reports.Alternative("space", self._data, None, direction=name)
                yield from self._moved_data(mistake, moves * np.eye(len(moves.T))[axis])
        if bench.place == INSIDE and len(self._axes) > 1:
            yield from self._moved_data(reports.Alternative("space", self._data, None), moves)
        for index, term in self._summands(_shifting(self._statement, 0)).items():
            yield from self._displaced_summand(index, term)
        if bench.place == INSIDE:
            yield from self._added_diffusion()

    def _displaced_interface(self, move: Array) -> Iterator[Candidate]:
        """A wrong mean of a coefficient moves the place where the values meet, and conserves the flux."""
        slopes = np.array([any(derivative.orders) for derivative in self._statement.derivatives])
        unmoved = (self._value(self._fields + slopes) == self._value(self._fields)).all(axis=0)
        for moved in self._moved_data(reports.Alternative("space", "interface", None, direction="n"), move):
            yield replace(moved, residual=moved.residual * unmoved)

    def _displaced_summand(self, index: int, term: mms.Term) -> Iterator[Candidate]:
        """The term a cell further along: whole, or in each direction's part, as a one-sided difference."""
        whole = []
        parts = []
        for axis, name in enumerate(self._axes):
            shifting = _shifting(self._statement, axis)
            cells = self._cells[:, [axis]]
            whole.append(-cells * self._slope(shifting, index))
            parts.append(-cells * self._slope(shifting, index, only=name))
        if self._bench.place != INSIDE:
            along = np.einsum("aer,ea->er", whole, self._bench.normals)
            yield Candidate(_mistake("space", term, direction="n"), along)
            return
        for name, shifted, part in zip(self._axes, whole, parts, strict=True):
            mistake = _mistake("space", term, direction=name)
            yield Candidate(mistake, shifted)
            if not np.allclose(part, shifted):
                yield Candidate(replace(mistake, piece=f"along {name}"), part, rarity=1)
        if len(self._axes) > 1:
            yield Candidate(_mistake("space", term), np.sum(parts, axis=0))
        if not term.within:
            yield from self._upwinded(index, term, np.array(parts))

    def _upwinded(self, index: int, term: mms.Term, parts: Array) -> Iterator[Candidate]:
        """The term a cell further along the flow. `parts` has its shift along each axis."""
        mistake = _mistake("space", term, direction="flow")
        signs = self._flow_signs(index)
        if (signs < 0).any():
            yield Candidate(mistake, np.sum(signs * parts, axis=0))
        growth = self._bench.growth * self._cells
        if growth.any():
            # If it is a flux that is displaced, the change of the cells' width is differentiated too.
            own = [self._summand(self._fields, index, name if term.directions else "") for name in self._axes]
            fluxes = parts - growth.T[..., None] * own
            yield Candidate(mistake, np.sum(signs * fluxes, axis=0))

    def _flow_signs(self, index: int) -> Array:
        """Along each axis, the sign of the velocity with which a summand carries the fields."""
        value = self._summand(self._fields, index)
        signs = []
        for orders in self._along_each_axis(1):
            is_slope = np.array([derivative.orders == orders for derivative in self._statement.derivatives])
            steeper = self._summand(self._fields + _STEP * is_slope, index)
            signs.append(np.sign(np.round(steeper - value, 12)))
        return np.array(signs)

    def _added_diffusion(self) -> Iterator[Candidate]:
        """A diffusion of each field that has the equation's shape, and a derivative in space."""
        shape = self._statement.residual_shapes[self._name]
        derivatives = self._statement.derivatives
        differentiated = {derivative.name for derivative in derivatives if any(derivative.orders[:-1])}
        for name, own_shape in self._statement.shapes.items():
            if own_shape != shape or name not in differentiated:
                continue
            entries = product(np.ndindex(shape), self._along_each_axis(2))
            wanted = [mms.Derivative(name, index, orders) for index, orders in entries]
            bends = self._bench.exact_derivatives(wanted).reshape(len(self._cells), -1, len(self._axes))
            mistake = reports.Alternative("unknown", None, None, piece=f"added diffusion of {name}")
            yield Candidate(mistake, np.einsum("era,ea->er", bends, self._cells), rarity=1)

    def _along_each_axis(self, order: int) -> list[tuple[int, ...]]:
        """The orders, in each coordinate and in time, of the derivative of this order along each axis."""
        rows = order * np.eye(len(self._axes) + 1, dtype=int)[:-1]
        return [tuple(row) for row in rows.tolist()]

    def _moved_data(self, mistake: "reports.Alternative", move: Array) -> Iterator[Candidate]:
        """The source or datum taken at a moved place or time. Only an exact solution has either."""

        def data_at(part: Array) -> Array:
            fields = self._bench.exact_derivatives(self._statement.derivatives, part)
            return self._bench.rows_of(self._name, fields, move=part)

        if self._bench.exact is not None:
            yield Candidate(mistake, _rate_along(move, data_at))

    def _summands(self, statement: mms.PdeEquations) -> dict[int, mms.Term]:
        """The summands by their place among the terms. There are none to shift in a large system."""
        if statement is not self._statement and len(self._statement.terms) > _MOST_SHIFTED:
            return {}
        return {index: term for index, term in self._terms.items() if term.kind == "summand"}

    def _value(self, fields: Array, factors: Mapping[tuple[int, str], float] | None = None) -> Array:
        """The equation or condition at these derivatives, with factors on some of its terms."""
        return self._bench.rows_of(self._name, fields, factors)

    def _summand(self, fields: Array, index: int, direction: str = "") -> Array:
        """The value of one summand, or of its part along a direction."""
        return self._value(fields, {(index, direction): 2.0}) - self._value(fields)

    def _slope(self, shifting: mms.PdeEquations, index: int, only: str = "") -> Array:
        """The response to a shift of a summand, with the parts of all operators along `only` one axis."""
        switched_off = {}
        for k, term in enumerate(shifting.terms):
            for direction in term.directions:
                if only and direction != only:
                    switched_off[k, direction] = 0.0
        fields = self._bench.exact_derivatives(shifting.derivatives)
        less = self._bench.rows_of(self._name, fields, switched_off | {(index, ""): 1 - _STEP}, shifting)
        more = self._bench.rows_of(self._name, fields, switched_off | {(index, ""): 1 + _STEP}, shifting)
        return (more - less) / (2 * _STEP)


def _rate_along(move: Array, value_at: Callable[[Array], Array]) -> Array:
    """The change in a value for the whole of a move, to first order."""
    before = value_at(-_SHARE_OF_A_MOVE * move)
    after = value_at(_SHARE_OF_A_MOVE * move)
    return (after - before) / (2 * _SHARE_OF_A_MOVE)


def _with_no_time(vectors: Array) -> Array:
    """Vectors in space as moves, whose last column is that of time."""
    return np.pad(vectors, ((0, 0), (0, 1)))


@lru_cache(maxsize=8)
def _shifting(statement: mms.PdeEquations, variable: int) -> mms.PdeEquations:
    return statement.shifting(variable)


def _mistake(kind: Any, term: mms.Term, **more: str) -> "reports.Alternative":
    return reports.Alternative(kind, term.name, None, within=term.within, **more)
