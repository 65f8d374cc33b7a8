"""The assignments that compute some outputs, ready to be printed in any language."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from mms._symbolic._arithmetic import product
from mms._symbolic._program import Program

Assignment = tuple[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Listing:
    assignments: tuple[Assignment, ...]
    outputs: Mapping[str, NDArray[Any]]
    """Arrays of SymPy expressions; a scalar has no axes."""

    @property
    def results(self) -> list[sp.Expr]:
        return [value for array in self.outputs.values() for value in array.flat]


def make_listing(program: Program, outputs: Mapping[str, Any]) -> Listing:
    """Keep only the steps that the outputs need, and make each call such as sin(x + y) once."""
    pi = sp.Symbol("pi_value")
    names: dict[sp.Expr, sp.Symbol] = {}
    assignments: list[Assignment] = []

    def shared(value: sp.Expr) -> sp.Expr:
        if value.is_Symbol or value.is_Number:
            return value
        if value in names:
            return names[value]
        if value is sp.pi:
            names[value] = pi
            assignments.append((pi, sp.Float(math.pi)))
            return pi
        arguments = tuple(map(shared, value.args))
        if all(map(operator.is_, arguments, value.args)):
            rebuilt = value
        elif value.is_Mul:
            rebuilt = product(*arguments)
        else:
            rebuilt = value.func(*arguments)
        if not value.is_Function:
            return rebuilt
        names[value] = sp.Symbol(f"call_{len(names) + 1}")
        assignments.append((names[value], rebuilt))
        return names[value]

    arrays = {name: np.array(value, dtype=object) for name, value in outputs.items()}
    for step in program.needed_for(value for array in arrays.values() for value in array.flat):
        assignments.append((step.symbol, shared(step.value)))
    results = {name: np.vectorize(shared, otypes=[object])(array) for name, array in arrays.items()}
    return Listing(tuple(assignments), results)
