"""A symmetric positive definite solve, as named values."""

from collections.abc import Sequence

import sympy as sp

from mms._symbolic._program import Program


class Factorization:
    """A = L U without pivoting, where U = diag(U) Lᵀ: n² names with n³/6 products among them."""

    def __init__(self, program: Program, matrix: Sequence[Sequence[sp.Expr]]) -> None:
        self._program = program
        self._lower: dict[tuple[int, int], sp.Symbol] = {}
        self._upper: dict[tuple[int, int], sp.Symbol] = {}
        lower, upper = self._lower, self._upper
        for i, row in enumerate(matrix):
            for j in range(i, len(row)):
                value = row[j] - sp.Add(*(lower[i, k] * upper[k, j] for k in range(i)))
                upper[i, j] = program.define(f"upper_{i + 1}_{j + 1}", value, f"U_{{{i + 1},{j + 1}}}")
                if j > i:
                    ratio = upper[i, j] / upper[i, i]
                    lower[j, i] = program.define(f"lower_{j + 1}_{i + 1}", ratio, f"L_{{{j + 1},{i + 1}}}")

    def solve(self, right: Sequence[sp.Expr], name: str, latex: str) -> list[sp.Symbol]:
        """A⁻¹ right. The species number replaces `#` in `name` and `latex`."""
        n = len(right)
        define = self._program.define
        labels = [(name.replace("#", str(i + 1)), latex.replace("#", str(i + 1))) for i in range(n)]
        forward: list[sp.Symbol] = []
        for i, (text, tex) in enumerate(labels):
            value = right[i] - sp.Add(*(self._lower[i, k] * forward[k] for k in range(i)))
            forward.append(define(f"{text}_forward", value, rf"\widetilde{{{tex}}}"))
        result: dict[int, sp.Symbol] = {}
        for i, (text, tex) in reversed(list(enumerate(labels))):
            later = sp.Add(*(self._lower[j, i] * result[j] for j in range(i + 1, n)))
            result[i] = define(text, forward[i] / self._upper[i, i] - later, tex)
        return [result[i] for i in range(n)]
