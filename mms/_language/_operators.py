"""Vector and tensor calculus on arrays of expressions, with UFL's conventions."""

import numpy as np
import sympy as sp

from mms._language._algebra import SPECIALS, Algebra
from mms._symbolic._complex import is_complex, joined, parts_of
from mms._symbolic._program import Program
from mms._symbolic._space import Space, Tensor, entrywise, zeros
from mms._validation import ExpressionError

MAX_RANK = 4
MAX_ENTRIES = 30_000
"""The most entries of one value. The gradient of a matrix of 100 species has this many."""
MAX_PRODUCTS = 200_000
"""The most products of non-zero entries in one operation."""

OPERATORS = {
    **dict.fromkeys(("grad", "div", "curl", "laplacian", "sym", "tr", "transpose", "diff"), 1),
    **dict.fromkeys(("dot", "inner", "outer", "cross"), 2),
}
"""With the number of values that each takes."""
FURTHER_OPERATORS = {"if": 3, **dict.fromkeys(("jump", "re", "im", "conj"), 1)}
"""A user's value may have the same name as one of these."""
DERIVATIVES = ("grad", "div", "curl", "diff", "partial")
LAYOUTS = {
    "axisymmetric": "Axisymmetric vectors are all (r, z) or all (r, θ, z), "
    "and tensors are 3 by 3, in the order r, θ, z",
    "spherical": "A spherical vector is a list of its one component along r, "
    "and a tensor is [[a, 0, 0], [0, b, 0], [0, 0, b]], in the order r, θ, φ",
}


class Operators:
    """The operations of the parser, one in each method. `source` is the user's text for the operation."""

    def __init__(self, program: Program, space: Space, algebra: Algebra, source: str) -> None:
        self._program = program
        self._space = space
        self._algebra = algebra
        self._source = source
        self._size = len(space.directions)
        self._stretches: dict[int, sp.Expr] = {}

    def stretch(self, coordinate: str, factor: float | sp.Symbol) -> None:
        """Put a factor on each derivative along this coordinate."""
        axis = self._program.variables.index(sp.Symbol(coordinate))
        self._stretches[axis] = self._stretches.get(axis, 1) * sp.sympify(factor)

    def _derivative(self, value: sp.Expr, axis: int) -> sp.Expr:
        slope = self._algebra.derivative(value, axis, source=self._source)
        if axis not in self._stretches:
            return slope
        return self._algebra.product(self._stretches[axis], slope, self._source)

    def number(self, *, detail: float) -> Tensor:
        return np.array(self._algebra.number(detail, self._source), dtype=object)

    def imaginary(self, *, detail: float) -> Tensor:
        return np.array(joined(sp.S.Zero, self._algebra.number(detail, self._source)), dtype=object)

    def re(self, value: Tensor) -> Tensor:
        return entrywise(lambda entry: parts_of(entry)[0], value)

    def im(self, value: Tensor) -> Tensor:
        return entrywise(lambda entry: parts_of(entry)[1], value)

    def conj(self, value: Tensor) -> Tensor:
        return entrywise(joined, self.re(value), self.minus(self.im(value)))

    def switch(self, left: Tensor, right: Tensor) -> Tensor:
        """The value that is negative where `left` is less than `right`."""
        if left.ndim or right.ndim or is_complex(left, right):
            raise self._mismatch("if must compare two real scalars", left, right)
        return self.sum(left, right, detail=(1, -1))

    def choice(self, left: Tensor, right: Tensor, chosen: Tensor, other: Tensor) -> Tensor:
        if chosen.shape != other.shape:
            raise self._mismatch("the two values of if need the same shape", chosen, other)
        return entrywise(self._algebra.choice, self.switch(left, right), chosen, other)

    def sum(self, *terms: Tensor, detail: tuple[int, ...]) -> Tensor:
        """`detail` has the sign of each term."""
        for other in terms:
            if other.shape != terms[0].shape:
                raise self._mismatch("the terms of a sum need the same shape", terms[0], other)
        signed = (term if sign > 0 else self.minus(term) for sign, term in zip(detail, terms, strict=True))
        return self._total(np.stack(list(signed), axis=-1))

    def minus(self, value: Tensor) -> Tensor:
        return entrywise(lambda entry: -entry, value)

    def product(self, left: Tensor, right: Tensor) -> Tensor:
        if left.ndim and right.ndim:
            raise self._mismatch("* needs a scalar on one side; use dot, inner or outer", left, right)
        return self._times(left, right)

    def quotient(self, left: Tensor, right: Tensor) -> Tensor:
        self._check_by_component("a quotient", left, right, linear_in_first=True)
        return entrywise(lambda a, b: self._algebra.quotient(a, b, self._source), left, right)

    def power(self, base: Tensor, exponent: Tensor) -> Tensor:
        self._check_by_component("a power", base, exponent)
        if base.ndim == 2 and not exponent.ndim and exponent.item() in (-1, sp.Float(-1)):
            raise self._mismatch("a power acts on each component; write inv(A) or 1/A", base)
        return entrywise(lambda a, b: self._algebra.power(a, b, self._source), base, exponent)

    def call(self, *arguments: Tensor, detail: str) -> Tensor:
        self._check_by_component(detail, *arguments)
        if detail in SPECIALS:
            return entrywise(
                lambda *row: self._algebra.special(SPECIALS[detail], list(row), self._source), *arguments
            )
        return entrywise(lambda a: self._algebra.call(detail, a, self._source), *arguments)

    def stack(self, *items: Tensor, detail: str = "") -> Tensor:
        """The detail "rows" marks a list of conditions, whose index is no direction."""
        for other in items:
            if other.shape != items[0].shape:
                raise self._mismatch("the entries of a list need the same shape", items[0], other)
        self._check_size((len(items), *items[0].shape))
        value = np.stack(items)
        if not self._space.curved or detail == "rows":
            return value
        vector = zeros(3)
        if value.shape == self._space.shown(vector).shape:
            vector[self._space.components] = value
            return vector
        if len(items) != 3:
            raise ExpressionError(f"it has {len(items)} entries. {LAYOUTS[self._space.system]}")
        return value

    def index(self, value: Tensor, *, detail: tuple[int, ...]) -> Tensor:
        shown = self._space.shown(value)
        if len(detail) > shown.ndim or any(k >= n for k, n in zip(detail, shown.shape, strict=False)):
            raise self._mismatch("there is no such entry; indices count from 0", value)
        if self._space.system == "spherical" and len(detail) < shown.ndim and any(detail):
            raise self._mismatch("a row along θ or φ has no spherical symmetry; give every index", value)
        return np.asarray(shown[detail], dtype=object)

    def dot(self, left: Tensor, right: Tensor) -> Tensor:
        """Contract the last index of one with the first of the other."""
        if left.shape[-1:] != right.shape[:1]:
            raise self._mismatch(
                "dot needs the last index of one to match the first of the other", left, right
            )
        if not left.ndim:
            return self._times(left, right)
        self._check_size(left.shape[:-1] + right.shape[1:])
        spread = left.reshape(*left.shape[:-1], *(1,) * (right.ndim - 1), -1)
        return self._total(self._times(spread, np.moveaxis(right, 0, -1)))

    def inner(self, left: Tensor, right: Tensor) -> Tensor:
        if left.shape != right.shape:
            raise self._mismatch("inner needs two values of the same shape", left, right)
        return self._total(self._times(left, right).reshape(-1))

    def outer(self, left: Tensor, right: Tensor) -> Tensor:
        self._check_size(left.shape + right.shape)
        return self._times(left.reshape(left.shape + (1,) * right.ndim), right)

    def cross(self, left: Tensor, right: Tensor) -> Tensor:
        if self._in_plane(left, right) and (left.ndim or right.ndim):
            result = self._axial(self.outer(self._spatial(left), self._spatial(right)).T)
            return self._plane_part(result, along_normal=left.ndim == right.ndim)
        if left.shape != (3,) or right.shape != (3,):
            raise self._mismatch("cross needs two vectors of three components, or of a plane", left, right)
        return self._axial(self.outer(left, right).T)

    def transpose(self, value: Tensor) -> Tensor:
        if value.ndim != 2:
            raise self._mismatch("transpose needs a tensor with two indices", value)
        return value.T

    def sym(self, value: Tensor) -> Tensor:
        both = self.sum(self._square("sym", value), value.T, detail=(1, 1))
        return self._times(np.array(sp.S.Half), both)

    def tr(self, value: Tensor) -> Tensor:
        return self._total(self._square("tr", value).diagonal())

    def diff(self, value: Tensor, *, detail: str) -> Tensor:
        axis = self._program.variables.index(sp.Symbol(detail))
        return entrywise(lambda entry: self._derivative(entry, axis), value)

    def grad(self, value: Tensor) -> Tensor:
        """The direction of the derivative is the last index."""
        self._check_size((*value.shape, self._size))
        return np.stack([self._space.slope(self._derivative, value, k) for k in range(self._size)], axis=-1)

    def div(self, value: Tensor) -> Tensor:
        """Contract the last index."""
        if value.shape[-1:] != (self._size,):
            raise self._mismatch("div needs a last index that runs over the coordinates", value)

        def term(k: int) -> Tensor:
            # A turning basis mixes the components; otherwise one of them is enough.
            if self._space.axes[k] is None:
                return self._space.slope(self._derivative, value, k)[..., k]
            return self._space.slope(self._derivative, value[..., k], k)

        return self._total(np.stack([term(k) for k in range(self._size)], axis=-1))

    def curl(self, value: Tensor) -> Tensor:
        planar = self._in_plane(value)
        if not planar and value.shape != (3,):
            raise self._mismatch("curl needs a vector of three components, or of a plane", value)
        slopes = zeros(3, 3)
        slopes[:, : self._size] = self.grad(self._spatial(value) if planar else value)
        result = self._axial(slopes)
        return self._plane_part(result, along_normal=value.ndim == 1) if planar else result

    def _check_by_component(self, name: str, *values: Tensor, linear_in_first: bool = False) -> None:
        """Curved coordinates allow a tensor only as the first value, and only if it enters linearly."""
        if len({value.shape for value in values if value.ndim}) > 1:
            raise self._mismatch(f"{name} acts on each component, and needs scalars or equal shapes", *values)
        if any(value.ndim for value in (values[1:] if linear_in_first else values)):
            self._check_cartesian(f"{name} of each component")

    def _check_cartesian(self, what: str) -> None:
        if self._space.curved:
            raise ExpressionError(
                f"in {self._source}, {what} needs Cartesian coordinates, as every index is a direction in "
                f"{self._space.system} ones. For species, write the radial operator out in x"
            )

    def _in_plane(self, *values: Tensor) -> bool:
        return self._space.normal is not None and all(v.shape in ((), (self._size,)) for v in values)

    def _spatial(self, value: Tensor) -> Tensor:
        """A vector in the plane, or a scalar along its normal, with three components."""
        vector = zeros(3)
        if value.ndim:
            vector[: self._size] = value
        else:
            vector[self._space.normal] = value.item()
        return vector

    def _plane_part(self, vector: Tensor, along_normal: bool) -> Tensor:
        return vector[self._space.normal, ...] if along_normal else vector[: self._size]

    def _axial(self, matrix: Tensor) -> Tensor:
        """ε_ijk A_kj."""
        return self.sum(matrix[[2, 0, 1], [1, 2, 0]], matrix[[1, 2, 0], [2, 0, 1]], detail=(1, -1))

    def _times(self, left: Tensor, right: Tensor) -> Tensor:
        left, right = np.broadcast_arrays(left, right)
        result = zeros(*left.shape)
        needed = left.astype(bool) & right.astype(bool)
        count = np.count_nonzero(needed)
        if count > MAX_PRODUCTS:
            raise ExpressionError(
                f"{self._source} takes {count:,} products, and the maximum is {MAX_PRODUCTS:,}"
            )
        result[needed] = entrywise(
            lambda a, b: self._algebra.product(a, b, self._source), left[needed], right[needed]
        )
        return result

    def _total(self, terms: Tensor) -> Tensor:
        """The sum over the last index."""
        return entrywise(lambda *row: self._algebra.sum(list(row), self._source), *np.moveaxis(terms, -1, 0))

    def _square(self, name: str, value: Tensor) -> Tensor:
        if value.ndim != 2 or value.shape != value.T.shape:
            raise self._mismatch(f"{name} needs a square tensor", value)
        return value

    def _check_size(self, shape: tuple[int, ...]) -> None:
        if len(shape) > MAX_RANK or np.prod(shape) > MAX_ENTRIES:
            raise ExpressionError(
                f"{self._source} has the shape {shape}; the maximum is {MAX_RANK} indices "
                f"and {MAX_ENTRIES:,} entries"
            )

    def _mismatch(self, rule: str, *values: Tensor) -> ExpressionError:
        def words(value: Tensor) -> str:
            shape = self._space.shown(value).shape
            if len(shape) < 2:
                return f"a vector of {shape[0]}" if shape else "a scalar"
            return f"a {' by '.join(map(str, shape))} tensor"

        return ExpressionError(
            f"shape mismatch: {self._source} has {' and '.join(map(words, values))}, but {rule}"
        )
