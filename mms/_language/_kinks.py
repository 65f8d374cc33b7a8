"""Roots, and functions such as abs, need a condition on the domain only where they are differentiated."""

from collections.abc import Collection
from functools import cache

import sympy as sp

from mms._symbolic._program import Program
from mms._symbolic._requirements import Condition, Requirement
from mms._symbolic._special import Kink


class Kinks:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._kinks_in = cache(_kinks_in)
        self.sources: dict[sp.Expr, str] = {}
        """The user's text for each call with a kink, and for the root of each base."""

    def requirements(
        self, values: list[sp.Expr], symbols: Collection[sp.Symbol], key: str, cause: str
    ) -> list[Requirement]:
        """What must hold for `cause`, in the entry `key`, to differentiate the values by these symbols."""
        if not self.sources:
            return []
        steps = [step.value for step in self._program.needed_for(values)]
        kinks = []
        for expression in (*steps, *values):
            kinks += self._kinks_in(expression)
        found = []
        for kink in dict.fromkeys(kinks):
            if self._program.symbols_behind([kink]).isdisjoint(symbols):
                continue
            if kink.is_Pow:
                value = kink.base
                condition = Condition.POSITIVE
                part = "its base"
            else:
                value = kink.switch
                condition = Condition.OFF_KINK
                part = "its argument" if kink.arity == 1 else "the difference of its arguments"
            source = self.sources.get(value if kink.is_Pow else kink, "a root")
            subject = (
                f"{key} is not smooth on the domain: {cause} differentiates {source} at its kink; {part}"
            )
            found.append(Requirement(value, condition, subject))
        return found


def _kinks_in(value: sp.Expr) -> list[sp.Expr]:
    """The kinks and roots of a value. A negative power is left out, as its base is always checked."""
    return [
        part
        for part in sp.preorder_traversal(value)
        if isinstance(part, Kink) or (part.is_Pow and not part.exp.is_Integer and part.exp > 0)
    ]
