"""A sequence of named SymPy expressions, and the chain rule through it."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from mms._symbolic._arithmetic import product, total
from mms._symbolic._special import Choice
from mms._validation import ExpressionError

COORDINATES = sp.symbols("x y z")

# Compilers limit the length of a statement, so a longer sum is added up in parts.
_LONGEST_SUM = 24
_LONGEST_NAME = 56
"""Fortran allows 63 characters."""


@dataclass(frozen=True)
class NamedValue:
    """`symbol = value`, where the value uses only variables and earlier symbols."""

    symbol: sp.Symbol
    value: sp.Expr
    latex: str


Slope = Callable[[sp.Expr], sp.Expr]
Slopes = Callable[[Slope], Sequence[sp.Expr]]
"""The derivatives of some named values, given that of any expression in their inputs."""


@dataclass(frozen=True)
class _Rule:
    symbols: Sequence[sp.Symbol]
    inputs: set[sp.Symbol]
    slopes: Slopes


class Program:
    """Named values are never substituted into each other, so no expression swells.

    Names must differ in more than letter case, which Fortran ignores.
    """

    def __init__(
        self,
        steps: Iterable[NamedValue] = (),
        variables: Sequence[sp.Symbol] = COORDINATES,
        max_terms: int | None = None,
    ) -> None:
        """`max_terms` is the most summands that all further steps may have together."""
        self.variables = tuple(variables)
        self.unknowns: dict[tuple[Any, tuple[int, ...]], NamedValue] = {}
        """For each derivative of an unknown, by label and orders, the step that reads it as an input."""
        self._max_terms: int | None = None
        self._terms = 0
        self._rules: dict[sp.Symbol, _Rule] = {}
        self._temporaries: dict[sp.Expr, sp.Symbol] = {}
        self._steps: list[NamedValue] = []
        self._position: dict[sp.Symbol, int] = {}
        self._inputs: list[set[sp.Symbol]] = []
        self._derivatives: dict[sp.Symbol, dict[sp.Symbol, sp.Expr]] = {}
        for step in steps:
            self._append(step)
        self._terms = 0
        self._max_terms = max_terms

    def __len__(self) -> int:
        return len(self._steps)

    @property
    def steps(self) -> tuple[NamedValue, ...]:
        return tuple(self._steps)

    def define(self, name: str, value: sp.Expr | float, latex: str) -> sp.Symbol:
        """Give a value a name, and return the name."""
        value = sp.Float(value) if isinstance(value, float | int) else value
        terms = sp.Add.make_args(value)
        if len(terms) > _LONGEST_SUM:
            starts = range(0, len(terms), _LONGEST_SUM)
            parts = [
                self.define(f"{name}_s{k}", total(terms[at : at + _LONGEST_SUM]), f"[{latex}]_{{{k}}}")
                for k, at in enumerate(starts, 1)
            ]
            value = sp.Add(*parts)
        symbol = sp.Symbol(name if len(name) <= _LONGEST_NAME else f"long_{len(self) + 1}")
        self._append(NamedValue(symbol, value, latex))
        return symbol

    def temporary(self, value: sp.Expr) -> sp.Symbol:
        """Name a value that has no meaning of its own."""
        if value not in self._temporaries:
            k = len(self) + 1
            self._temporaries[value] = self.define(f"t_{k}", value, f"t_{{{k}}}")
        return self._temporaries[value]

    def unknown(self, label: Any, orders: tuple[int, ...]) -> sp.Symbol:
        """Name a derivative of a function that has no formula. It has an order for each leading variable."""

        def slopes(slope: Slope) -> list[sp.Expr]:
            for axis in range(len(orders)):
                if slope(self.variables[axis]) != 0:
                    raised = (*orders[:axis], orders[axis] + 1, *orders[axis + 1 :])
                    return [self.unknown(label, raised)]
            return [sp.S.Zero]

        if (label, orders) not in self.unknowns:
            k = len(self.unknowns)
            symbol = self.define(f"unknown_{k}", sp.Symbol(f"input_{k}"), f"u_{{{k}}}")
            self.unknowns[label, orders] = self._steps[-1]
            self.set_rule([symbol], self.variables, slopes)
        return self.unknowns[label, orders].symbol

    def set_rule(self, symbols: Sequence[sp.Symbol], inputs: Iterable[sp.Expr], slopes: Slopes) -> None:
        """Differentiate these names together, as functions of `inputs`, and not by their formulas."""
        rule = _Rule(symbols, set().union(*(value.free_symbols for value in inputs)), slopes)
        self._rules.update(dict.fromkeys(symbols, rule))

    def derivative(self, value: sp.Expr, by: int | sp.Symbol) -> sp.Expr:
        """The derivative along the variable with an index, or by a named value that alone is changed.

        The derivative of each named value on the way gets a name too.
        """
        q = self.variables[by] if isinstance(by, int) else by
        known = self._derivatives.setdefault(q, {q: sp.S.One})
        start = self._position.get(q, 0)
        label = f"{{{self._steps[start].latex}}}" if q in self._position else q

        def slope(symbol: sp.Symbol) -> sp.Expr:
            return known.get(symbol, sp.S.Zero)

        def settled(symbol: sp.Symbol) -> bool:
            return symbol in known or self._position.get(symbol, -1) < start

        for step in self._ancestors(value.free_symbols, settled, self._rules):
            if step.symbol in self._rules:
                if step.symbol not in known:
                    rule = self._rules[step.symbol]
                    slopes = rule.slopes(partial(differentiate, slope=slope))
                    known.update(zip(rule.symbols, slopes, strict=True))
                continue
            found = differentiate(step.value, slope)
            if not found.is_Atom:
                found = self.define(f"{step.symbol}_d{q}", found, rf"\partial_{label} {step.latex}")
            known[step.symbol] = found
        return differentiate(value, slope)

    def needed_for(self, values: Iterable[sp.Expr], known: Container[sp.Symbol] = ()) -> list[NamedValue]:
        """The steps that these values depend on, in order, without those behind a `known` one."""
        symbols = set().union(*(value.free_symbols for value in values))
        return self._ancestors(symbols, lambda symbol: symbol in known or symbol not in self._position, {})

    def symbols_behind(self, values: Iterable[sp.Expr]) -> set[sp.Symbol]:
        """The variables and the named values on which any of the values depends."""
        symbols = set().union(*(value.free_symbols for value in values))
        for step in self.needed_for(symbols):
            symbols |= self._inputs[self._position[step.symbol]]
        return symbols

    def unknowns_behind(self, values: Iterable[sp.Expr]) -> dict[tuple[Any, tuple[int, ...]], sp.Symbol]:
        """By label and orders, the input for each derivative of an unknown that the values depend on."""
        behind = self.symbols_behind(values)
        return {key: step.value for key, step in self.unknowns.items() if step.value in behind}

    def depends_only_on(self, value: sp.Expr, variables: Iterable[sp.Symbol]) -> bool:
        """Whether the value needs no other variable, and no unknown."""
        return self.symbols_behind([value]) - self._position.keys() <= set(variables)

    def _append(self, step: NamedValue) -> None:
        if step.symbol in self._position:
            raise ValueError(f"{step.symbol} is defined twice")
        self._terms += len(sp.Add.make_args(step.value))
        if self._max_terms is not None and self._terms > self._max_terms:
            raise ExpressionError(f"the derivation passes the maximum of {self._max_terms:,} terms")
        self._position[step.symbol] = len(self._steps)
        self._steps.append(step)
        self._inputs.append(step.value.free_symbols)

    def _ancestors(
        self, symbols: set[sp.Symbol], skip: Callable[[sp.Symbol], bool], rules: Mapping[sp.Symbol, _Rule]
    ) -> list[NamedValue]:
        found: set[int] = set()
        pending = list(symbols)
        while pending:
            symbol = pending.pop()
            if skip(symbol):
                continue
            position = self._position[symbol]
            if position not in found:
                found.add(position)
                pending.extend(rules[symbol].inputs if symbol in rules else self._inputs[position])
        return [self._steps[position] for position in sorted(found)]


def differentiate(value: sp.Expr, slope: Callable[[sp.Symbol], sp.Expr]) -> sp.Expr:
    """The chain rule, given the derivative of each symbol.

    `sympy.diff` would visit every term once per symbol.
    """
    if value.is_Symbol:
        return slope(value)
    if value.is_Atom:
        return sp.S.Zero
    if value.is_Add:
        return total(differentiate(term, slope) for term in value.args)
    if value.is_Mul:
        factors = value.args
        terms = []
        for k, factor in enumerate(factors):
            inner = differentiate(factor, slope)
            if inner is not sp.S.Zero:
                terms.append(product(*factors[:k], inner, *factors[k + 1 :]))
        return total(terms)
    if value.is_Pow and value.exp.is_Number:
        inner = differentiate(value.base, slope)
        return product(value.exp, value.base ** (value.exp - 1), inner) if inner else inner
    if isinstance(value, Choice):
        switch, *branches = value.args
        return Choice(switch, *(differentiate(branch, slope) for branch in branches))
    terms = []
    for k, argument in enumerate(value.args, 1):
        inner = differentiate(argument, slope)
        if inner is not sp.S.Zero:
            terms.append(product(value.fdiff(k), inner))
    return total(terms)
