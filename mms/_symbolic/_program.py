"""A sequence of named SymPy expressions, and the chain rule through it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from mms._validation import ExpressionError

COORDINATES = sp.symbols("x y z")

# Compilers limit the length of a statement, so a longer sum is added up in parts.
_LONGEST_SUM = 24
_LONGEST_NAME = 56
"""Fortran allows 63 characters."""


@dataclass(frozen=True)
class Step:
    """`symbol = value`, where the value uses only variables and earlier symbols."""

    symbol: sp.Symbol
    value: sp.Expr
    latex: str


class Program:
    """Named values are never substituted into each other, so no expression swells.

    Names must differ in more than letter case, which Fortran ignores.
    """

    def __init__(
        self,
        steps: Iterable[Step] = (),
        variables: Sequence[sp.Symbol] = COORDINATES,
        limit: int | None = None,
    ) -> None:
        """`limit` is on the terms of all steps together."""
        self.variables, self._limit = tuple(variables), limit
        self._terms = 0
        self._temporaries: dict[sp.Expr, sp.Symbol] = {}
        self._steps: list[Step] = []
        self._position: dict[sp.Symbol, int] = {}
        self._inputs: list[set[sp.Symbol]] = []
        self._derivatives: dict[sp.Symbol, dict[sp.Symbol, sp.Expr]] = {}
        for step in steps:
            self._append(step)

    def __len__(self) -> int:
        return len(self._steps)

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(self._steps)

    def define(self, name: str, value: sp.Expr | float, latex: str) -> sp.Symbol:
        """Give a value a name, and return the name."""
        value = sp.Float(value) if isinstance(value, float | int) else value
        terms = sp.Add.make_args(value)
        if len(terms) > _LONGEST_SUM:
            starts = range(0, len(terms), _LONGEST_SUM)
            parts = [
                self.define(f"{name}_s{k}", sp.Add(*terms[at : at + _LONGEST_SUM]), f"[{latex}]_{{{k}}}")
                for k, at in enumerate(starts, 1)
            ]
            value = sp.Add(*parts)
        symbol = sp.Symbol(name if len(name) <= _LONGEST_NAME else f"long_{len(self) + 1}")
        self._append(Step(symbol, value, latex))
        return symbol

    def temporary(self, value: sp.Expr) -> sp.Symbol:
        """Name a value that has no meaning of its own."""
        if value not in self._temporaries:
            k = len(self) + 1
            self._temporaries[value] = self.define(f"t_{k}", value, f"t_{{{k}}}")
        return self._temporaries[value]

    def derivative(self, value: sp.Expr, axis: int) -> sp.Expr:
        """The derivative along a variable. That of each named value on the way is named in turn."""
        q = self.variables[axis]
        if q not in self._derivatives:
            self._derivatives[q] = {other: sp.Integer(other == q) for other in self.variables}
        known = self._derivatives[q]
        for step in self._ancestors(value.free_symbols, known.__contains__):
            slope = differentiate(step.value, known.__getitem__)
            if not slope.is_Atom:
                slope = self.define(f"{step.symbol}_d{q}", slope, rf"\partial_{q} {step.latex}")
            known[step.symbol] = slope
        return differentiate(value, known.__getitem__)

    def needed_for(self, values: Iterable[sp.Expr]) -> list[Step]:
        """The steps that these values depend on, in order."""
        symbols = set().union(*(value.free_symbols for value in values))
        return self._ancestors(symbols, set(self.variables).__contains__)

    def varies_with(self, values: Sequence[sp.Expr]) -> list[bool]:
        """For each variable, whether any of the values depends on it."""
        inputs = (self._inputs[self._position[step.symbol]] for step in self.needed_for(values))
        used = set().union(*inputs, *(value.free_symbols for value in values))
        return [q in used for q in self.variables]

    def _append(self, step: Step) -> None:
        if step.symbol in self._position:
            raise ValueError(f"{step.symbol} is defined twice")
        self._terms += len(sp.Add.make_args(step.value))
        if self._limit is not None and self._terms > self._limit:
            raise ExpressionError(f"the derivation passes the limit of {self._limit:,} terms")
        self._position[step.symbol] = len(self._steps)
        self._steps.append(step)
        self._inputs.append(step.value.free_symbols)

    def _ancestors(self, symbols: set[sp.Symbol], skip: Callable[[sp.Symbol], bool]) -> list[Step]:
        found: set[int] = set()
        pending = list(symbols)
        while pending:
            symbol = pending.pop()
            if not skip(symbol) and (position := self._position[symbol]) not in found:
                found.add(position)
                pending.extend(self._inputs[position])
        return [self._steps[position] for position in sorted(found)]


def differentiate(value: sp.Expr, slope: Callable[[sp.Symbol], sp.Expr]) -> sp.Expr:
    """The chain rule, given the derivative of each symbol.

    Sums and products are handled here because `sympy.diff` would visit every term once per symbol.
    """
    if value.is_Symbol:
        return slope(value)
    if value.is_Add:
        return sp.Add(*(differentiate(term, slope) for term in value.args))
    if value.is_Mul:
        factors = value.args
        slopes = (differentiate(factor, slope) for factor in factors)
        return sp.Add(
            *(sp.Mul(*factors[:k], s, *factors[k + 1 :]) for k, s in enumerate(slopes) if s is not sp.S.Zero)
        )
    return sp.Add(*(value.diff(s) * slope(s) for s in value.free_symbols if slope(s) is not sp.S.Zero))
