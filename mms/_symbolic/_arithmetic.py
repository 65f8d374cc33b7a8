"""Sums and products that skip SymPy's search for simplifications where it would find none.

A mixture of fifty species has some hundred thousand of them, and that search is most of their cost.
"""

from collections.abc import Iterable, Sequence

import sympy as sp

_FEW_TERMS = 8


def product(*factors: sp.Expr) -> sp.Expr:
    """The same as `sympy.Mul`. Numbers, distinct symbols and one call or power are only put in order."""
    parts: list[sp.Expr] = []
    for factor in factors:
        parts += factor.args if factor.is_Mul else [factor]
    if any(part is sp.S.Zero for part in parts):
        return sp.S.Zero
    numbers = [part for part in parts if part.is_Number and part is not sp.S.One]
    symbols = [part for part in parts if part.is_Symbol]
    others = [part for part in parts if not (part.is_Number or part.is_Symbol)]
    if _may_simplify(symbols, others):
        return sp.Mul(*factors)
    number = sp.prod(numbers[1:], numbers[0]) if numbers else sp.S.One
    if not number:
        return sp.S.Zero
    # This is SymPy's own order, so equal products compare equal.
    ordered = [*sorted(symbols, key=lambda symbol: symbol.name), *others]
    if number is not sp.S.One:
        ordered.insert(0, number)
    return sp.Mul(*ordered, evaluate=False)


def _may_simplify(symbols: Sequence[sp.Symbol], others: Sequence[sp.Expr]) -> bool:
    names = {symbol.name for symbol in symbols}
    if len(names) < len(symbols) or len(others) > 1:
        return True
    if not others or others[0].is_Function:
        return False
    other = others[0]
    is_power_of_new_symbol = other.is_Pow and other.base.is_Symbol and other.base.name not in names
    return not is_power_of_new_symbol


def total(terms: Iterable[sp.Expr]) -> sp.Expr:
    """The sum. A long one in which no two terms have the same symbols keeps its order."""
    parts = []
    for term in terms:
        parts += [part for part in sp.Add.make_args(term) if part is not sp.S.Zero]
    if len(parts) < 2:
        return parts[0] if parts else sp.S.Zero
    if len(parts) <= _FEW_TERMS or len({_without_number(part) for part in parts}) < len(parts):
        return sp.Add(*parts)
    return sp.Add(*parts, evaluate=False)


def dot(left: Sequence[sp.Expr], right: Sequence[sp.Expr]) -> sp.Expr:
    return total(product(a, b) for a, b in zip(left, right, strict=True))


def _without_number(term: sp.Expr) -> tuple[sp.Expr, ...]:
    return tuple(factor for factor in sp.Mul.make_args(term) if not factor.is_Number)
