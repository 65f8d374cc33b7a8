"""The mistakes that a solver may have in one equation or boundary, and the residual that each would leave."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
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
_MOST_TERMS = 200
_MOST_SHIFTED = 40
"""With more summands than this, deriving their shifts would take too long."""


@dataclass(frozen=True)
class Candidate:
    """A possible mistake, and the residual that one unit of it leaves.

    The unit is a factor of 2 in place of 1, or a shift by one cell or one step.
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
        self._data = "source" if inside else "datum"
        terms = enumerate(self._statement.terms[:_MOST_TERMS])
        self._terms = {k: term for k, term in terms if name in term.equation.split(", ")}

    def that_fall_like(self, falling: Falling, with_steps: bool) -> list[Candidate]:
        """Those whose error falls in this way. `with_steps` says that the time step falls like h."""
        found: list[Candidate] = []
        if falling == "stays":
            found += [*self.factors, *self._pieces()]
        if falling == "h":
            found += self._displaced()
        if falling == "dt" or (falling == "h" and with_steps):
            found += self._late()
        return [candidate for candidate in found if np.isfinite(candidate.residual).all()]

    @cached_property
    def factors(self) -> list[Candidate]:
        found = []
        value = self._value(self._fields)
        for index, term in self._terms.items():
            for direction in ("", *term.directions):
                less, more = (self._value(self._fields, {(index, direction): 1 + d}) for d in (-_STEP, _STEP))
                slope = (more - less) / (2 * _STEP)
                bend = (more - 2 * value + less) / _STEP**2
                exponent = 1 + np.sum(bend * slope) / (np.sum(slope**2) or 1)
                rarity = int(bool(direction))
                found.append(
                    Candidate(_mistake("factor", term, direction=direction), -slope, exponent, rarity)
                )
        if self._bench.exact is None:
            return [candidate for candidate in found if not self._is_whole(candidate, value)]
        datum = self._value(self._bench.exact_derivatives(self._statement.derivatives))
        return [*found, Candidate(reports.Alternative("factor", self._data, None), datum)]

    @staticmethod
    def _is_whole(candidate: Candidate, value: Array) -> bool:
        """A factor on the whole of a condition that equals 0 changes nothing."""
        return bool(np.allclose(-candidate.residual, candidate.exponent * value, rtol=1e-5, atol=0))

    def _pieces(self) -> Iterator[Candidate]:
        """A summand's part with the derivatives of each order, which splits a product rule or a hoop term."""
        orders = np.array([sum(derivative.orders[:-1]) for derivative in self._statement.derivatives])
        for index, term in self._summands(self._statement).items():
            if term.within:
                continue
            levels = [np.where(orders <= most, self._fields, 0) for most in (0, 1)]
            none, first, whole = (self._summand(fields, index) for fields in (*levels, self._fields))
            pieces = {"without derivatives": none, "with first derivatives": first - none}
            pieces |= {"with second derivatives": whole - first, "without second derivatives": first}
            if term.directions and self._statement.coordinates != "cartesian":
                parts = [self._summand(self._fields, index, direction) for direction in term.directions]
                pieces = {"that comes from the curved coordinates": whole - np.sum(parts, axis=0)} | pieces
            distinct = [0 * whole, whole]
            for piece, value in pieces.items():
                if not any(np.allclose(value, other, atol=1e-9 * np.abs(whole).max()) for other in distinct):
                    distinct.append(value)
                    yield Candidate(_mistake("factor", term, piece=piece), -value, rarity=1)

    def _late(self) -> Iterator[Candidate]:
        move = self._step * np.eye(len(self._axes) + 1)[-1]
        yield from self._moved_data(reports.Alternative("time", self._data, None), move)
        yield from self._late_clock(move)
        shifting = _shifting(self._statement, len(self._axes))
        for index, term in self._summands(shifting).items():
            yield Candidate(_mistake("time", term), -self._step * self._slope(shifting, index))

    def _late_clock(self, move: Array) -> Iterator[Candidate]:
        """The time itself, in the data and every coefficient, as in a stage that gets the wrong one."""
        before, after = (
            self._bench.rows_of(self._name, self._fields, move=share * move) for share in (-0.01, 0.01)
        )
        if not np.array_equal(before, after):
            for data in self._moved_data(reports.Alternative("time", "t", None), move):
                yield replace(data, residual=data.residual - (after - before) / 0.02)

    def _displaced(self) -> Iterator[Candidate]:
        bench = self._bench
        moves = np.pad(self._cells, ((0, 0), (0, 1)))
        if bench.place != INSIDE:
            # The condition holds a little way along the normal, while the datum is that of the wall.
            along = -moves * np.pad(bench.normals, ((0, 0), (0, 1)))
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
        yield from self._added_diffusion()

    def _displaced_interface(self, move: Array) -> Iterator[Candidate]:
        """A wrong mean of a coefficient moves the place where the values meet, and conserves the flux."""
        slopes = np.array([any(derivative.orders) for derivative in self._statement.derivatives])
        unmoved = (self._value(self._fields + slopes) == self._value(self._fields)).all(axis=0)
        for moved in self._moved_data(reports.Alternative("space", "interface", None, direction="n"), move):
            yield replace(moved, residual=moved.residual * unmoved)

    def _displaced_summand(self, index: int, term: mms.Term) -> Iterator[Candidate]:
        """The term a cell further along: whole, or in each direction's part, as a one-sided difference."""
        whole, parts = [], []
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
            yield Candidate(_mistake("space", term, direction=name), shifted)
            if not np.allclose(part, shifted):
                yield Candidate(
                    _mistake("space", term, direction=name, piece=f"along {name}"), part, rarity=1
                )
        if len(self._axes) > 1:
            yield Candidate(_mistake("space", term), np.sum(parts, axis=0))
        if term.within:
            return
        signs = self._flow_signs(index)
        growth = self._bench.growth * self._cells
        if (signs < 0).any():
            yield Candidate(
                _mistake("space", term, direction="flow"), np.sum(signs * np.array(parts), axis=0)
            )
        if growth.any():
            # If it is a flux that is displaced, the change of the cells' width is differentiated too.
            own = [self._summand(self._fields, index, name if term.directions else "") for name in self._axes]
            fluxes = np.array(parts) - growth.T[..., None] * own
            yield Candidate(_mistake("space", term, direction="flow"), np.sum(signs * fluxes, axis=0))

    def _flow_signs(self, index: int) -> Array:
        """Along each axis, the sign of the velocity with which a summand carries the fields."""
        signs = []
        for unit in np.eye(len(self._axes) + 1, dtype=int)[:-1].tolist():
            steeper = self._fields + _STEP * np.array(
                [list(one.orders) == unit for one in self._statement.derivatives]
            )
            signs.append(
                np.sign(np.round(self._summand(steeper, index) - self._summand(self._fields, index), 12))
            )
        return np.array(signs)

    def _added_diffusion(self) -> Iterator[Candidate]:
        shape = self._statement.residual_shapes[self._name]
        twice = 2 * np.eye(len(self._axes) + 1, dtype=int)[:-1]
        differentiated = {one.name for one in self._statement.derivatives if any(one.orders[:-1])}
        for name in (name for name, own in self._statement.shapes.items() if own == shape):
            if self._bench.place == INSIDE and name in differentiated:
                wanted = [
                    mms.Derivative(name, at, tuple(o)) for at in np.ndindex(shape) for o in twice.tolist()
                ]
                bends = self._bench.exact_derivatives(wanted).reshape(len(self._cells), -1, len(self._axes))
                mistake = reports.Alternative("unknown", None, None, piece=f"added diffusion of {name}")
                yield Candidate(mistake, np.einsum("era,ea->er", bends, self._cells), rarity=1)

    def _moved_data(self, mistake: "reports.Alternative", move: Array) -> Iterator[Candidate]:
        if self._bench.exact is not None:
            wanted = self._statement.derivatives
            bench = self._bench
            before, after = (
                bench.rows_of(self._name, bench.exact_derivatives(wanted, share * move), move=share * move)
                for share in (-0.01, 0.01)
            )
            yield Candidate(mistake, (after - before) / 0.02)

    def _summands(self, statement: mms.PdeEquations) -> dict[int, mms.Term]:
        summands = {index: term for index, term in self._terms.items() if term.kind == "summand"}
        return summands if statement is self._statement or len(self._statement.terms) <= _MOST_SHIFTED else {}

    def _value(self, fields: Array, factors: Any = None) -> Array:
        return self._bench.rows_of(self._name, fields, factors)

    def _summand(self, fields: Array, index: int, direction: str = "") -> Array:
        return self._value(fields, {(index, direction): 2.0}) - self._value(fields)

    def _slope(self, shifting: mms.PdeEquations, index: int, only: str = "") -> Array:
        """The response to a shift of a summand, with the parts of all operators along `only` one axis."""
        others = {
            (k, direction): 0.0
            for k, term in enumerate(shifting.terms)
            for direction in term.directions
            if only not in ("", direction)
        }
        fields = self._bench.exact_derivatives(shifting.derivatives)
        less, more = (
            self._bench.rows_of(self._name, fields, others | {(index, ""): 1 + step}, shifting)
            for step in (-_STEP, _STEP)
        )
        return (more - less) / (2 * _STEP)


@lru_cache(maxsize=8)
def _shifting(statement: mms.PdeEquations, variable: int) -> mms.PdeEquations:
    return statement.shifting(variable)


def _mistake(kind: Any, term: mms.Term, **more: str) -> "reports.Alternative":
    return reports.Alternative(kind, term.name, None, within=term.within, **more)
