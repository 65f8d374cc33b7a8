"""Each entry of a PDE computed again with NumPy, by a route that shares no calculus with the derivation.

The operand of each derivative is compared with its derived value, and that is differentiated by a complex
step. Values in curved coordinates are turned into Cartesian ones first, so no hoop term is written down here.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from mms._derivation._pde import PdeSolution
from mms._language._algebra import SPECIALS
from mms._language._operators import DERIVATIVES
from mms._language._parser import Node
from mms._language._tables import GEOMETRY
from mms._symbolic._complex import from_parts, in_parts, is_complex
from mms._symbolic._kernel import COMPLEX_STEP, Kernel
from mms._symbolic._listing import make_listing
from mms._symbolic._program import Program
from mms._symbolic._special import Magnitude
from mms._symbolic._surfaces import function_of
from mms._validation import Array

_RENAMED = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_LEVI_CIVITA = np.fromfunction(lambda i, j, k: (i - j) * (j - k) * (k - i) / 2, (3, 3, 3))


class Restatement:
    """The equations evaluated numerically, with the point axis last. `size` bounds what cancels in a node."""

    def __init__(self, solution: PdeSolution, events: Array, generator: np.random.Generator) -> None:
        system = solution._system
        self._system = system
        self._space = system.space
        self._entries = solution._entries
        self._events = events
        self._generator = generator
        self._variables = [q.name for q in system.program.variables]
        self._roots = {entry.name: entry.root for entry in self._entries if not entry.is_stated}
        self._nodes = [node for entry in self._entries for node in entry.nodes]
        for gradient in system.gradients.values():
            self._nodes += [*gradient.operands, gradient]

        # The operand of each derivative becomes a further output, under a label.
        operands = [node.operands[0] for node in self._nodes if node.operation in DERIVATIVES]
        self._labels = {node: f"{node.source} in {node.key} ({k})" for k, node in enumerate(operands)}
        outputs = {label: system.interpreter.values[node] for node, label in self._labels.items()}
        self._complex = system.complex | {label for label, value in outputs.items() if is_complex(value)}
        outputs |= {label: in_parts(outputs[label]) for label in self._complex & outputs.keys()}
        kernel = Kernel(make_listing(system.program, system.outputs | outputs), system.program.variables)
        self._derived = self._points_last(kernel(events))
        self._slopes = []
        for step in 1j * COMPLEX_STEP * np.eye(events.shape[1]):
            stepped = kernel(events + step)
            self._slopes.append(self._points_last({key: stepped[key].imag / COMPLEX_STEP for key in outputs}))
        self._reach = np.abs(events).max(axis=0)
        self._values: dict[Node, Array] = {}
        self._sizes: dict[Node, Array] = {}

    def _points_last(self, values: dict[str, Array]) -> dict[str, Array]:
        values = values | {key: from_parts(values[key]) for key in self._complex & values.keys()}
        return {name: np.moveaxis(array, 0, -1) for name, array in values.items()}

    def comparisons(self) -> Iterator[tuple[str, Array, Array, Array]]:
        """An entry's key, a derived value, the same computed again, and the size of what cancels in it."""
        for node in self._nodes:
            self._values[node], self._sizes[node] = self._compute(node)
        for node, label in self._labels.items():
            yield node.key.partition("[")[0], self._derived[label], self._values[node], self._sizes[node]
        results = [(entry, entry.group, entry.root) for entry in self._entries if entry.table not in GEOMETRY]
        results += [(entry, "gradients", node) for entry, node in self._system.gradients.items()]
        for entry, group, node in results:
            value = self._values[node]
            shown = value if entry.lists_conditions else self._space.shown(value, value.ndim - 1)
            yield entry.key, self._derived[f"{group}.{entry.name}"], shown, self._sizes[node]

    def _compute(self, node: Node) -> tuple[Array, Array]:
        if node.operation == "name" and node.detail in self._roots:
            return self._values[self._roots[node.detail]], self._sizes[self._roots[node.detail]]
        if node.operation == "jump":
            return self._jump(node)
        if node.operation == "partial":
            return self._partial(node)
        if node.operation in DERIVATIVES:
            return self._derivative(node)
        operation = self._algebraic(node)
        operands = [self._values[operand] for operand in node.operands]
        sizes = [self._sizes[operand] for operand in node.operands]
        value = operation(*operands)
        if node.operation == "stack":
            return value, np.abs(value) + operation(*sizes)
        if node.operation == "choice":
            return value, operation(*operands[:2], *sizes[2:])
        size = np.abs(value)
        # Add how far the round-off of each operand carries.
        for k, operand in enumerate(operands):
            # A length is a whole number, and so is the exponent of a base that is not positive.
            is_exponent = node.operation == "power" and k == 1
            if node.operation == "ones" or (is_exponent and not (operands[0].real > 0).all()):
                continue
            noise = sizes[k] * self._generator.uniform(0.5, 1.5, operand.shape)
            size = size + _change(operation, operands, k, noise)
        return value, size

    def _jump(self, node: Node) -> tuple[Array, Array]:
        """The derived value, as only one side's formula is evaluated here. `jump_comparisons` checks it."""
        value = self._system.interpreter.values[node]
        parts = function_of(self._system.program, in_parts(value))(self._events)
        derived = np.moveaxis(from_parts(parts) if is_complex(value) else parts[..., 0], 0, -1)
        return derived, np.abs(derived) + self._sizes[node.operands[0]]

    def _algebraic(self, node: Node) -> Callable[..., Array]:
        """The NumPy function of a node that is no derivative."""
        detail = node.detail
        space = self._space
        ones = np.ones(len(self._events))

        def stack(*items: Array) -> Array:
            # A curved vector has three components, of which the user may write only (r) or (r, z).
            zero = 0 * items[0]
            is_curved_vector = space.curved and detail != "rows"
            if is_curved_vector and len(items) == 1:
                return np.stack([items[0], zero, zero])
            if is_curved_vector and len(items) == 2:
                return np.stack([items[0], zero, items[1]])
            return np.stack(items)

        def name() -> Array:
            if detail in self._variables:
                return self._events[:, self._variables.index(detail)]
            if detail == "I":
                return np.eye(len(space.directions))[..., None] * ones
            return getattr(np, detail) * ones

        def call(*arguments: Array) -> Array:
            if SPECIALS.get(detail) is Magnitude and np.iscomplexobj(self._values[node.operands[0]]):
                return np.abs(*arguments)
            if detail in SPECIALS:
                return SPECIALS[detail].numeric(*arguments)
            return getattr(np, _RENAMED.get(detail, detail))(*arguments)

        operations: dict[str, Callable[..., Any]] = {
            "number": lambda: detail * ones,
            "imaginary": lambda: 1j * detail * ones,
            "re": np.real,
            "im": np.imag,
            "conj": np.conj,
            "choice": lambda left, right, chosen, other: np.where(left.real < right.real, chosen, other),
            "name": name,
            "stack": stack,
            "sum": lambda *terms: reduce(np.add, map(np.multiply, detail, terms)),
            "minus": np.negative,
            "product": np.multiply,
            "quotient": np.divide,
            "power": np.power,
            "call": call,
            "index": lambda a: space.shown(a, a.ndim - 1)[detail],
            "dot": _pointwise(lambda a, b: np.tensordot(a, b, min(a.ndim, 1))),
            "inner": _pointwise(lambda a, b: np.tensordot(a, b, a.ndim)),
            "outer": _pointwise(np.multiply.outer),
            "cross": lambda a, b: self._unembedded(
                np.einsum("ijk,jm,km->im", _LEVI_CIVITA, self._embedded(a), self._embedded(b)), node
            ),
            "transpose": lambda a: a.swapaxes(0, 1),
            "sym": lambda a: (a + a.swapaxes(0, 1)) / 2,
            "tr": np.trace,
            "solve": _pointwise(lambda a, b: np.linalg.solve(a, b.reshape(len(b), -1)).reshape(b.shape)),
            "inv": _pointwise(np.linalg.inv),
            "det": _pointwise(np.linalg.det),
            "diag": _pointwise(np.diag),
            "ones": lambda length: np.ones((round(length[0]), len(ones))),
            "total": lambda a: a.sum(axis=0),
        }
        return operations[node.operation]

    def _derivative(self, node: Node) -> tuple[Array, Array]:
        (operand,) = node.operands
        label = self._labels[operand]
        reach = self._reach[:-1].max()
        lift = self._embedded if node.operation == "curl" else np.asarray
        slopes = [lift(along[label]) for along in self._slopes]
        if node.operation == "diff":
            axis = self._variables.index(node.detail)
            slopes = [slopes[axis]]
            reach = self._reach[axis]
        elif self._space.curved:
            around = [self._around_axis(lift(self._derived[label]), k) for k in (1, 2)]
            slopes = [slopes[0], around[0], slopes[1] if self._space.system == "axisymmetric" else around[1]]
            reach = self._events[:, 0]
        else:
            slopes = slopes[:-1]
        gradient = np.stack(slopes, axis=-2)
        if node.operation == "curl":
            turning = np.einsum("ijk,kjm->im", _LEVI_CIVITA[:, : len(slopes)], gradient)
            value = self._unembedded(turning, node)
        elif node.operation == "div":
            value = np.einsum("...kkm->...m", gradient)
        else:
            value = gradient if node.operation == "grad" else slopes[0]

        def largest(array: Array) -> Array:
            return np.abs(array).reshape(-1, len(self._events)).max(axis=0)

        size = largest(gradient) + largest(self._sizes[operand]) / np.where(reach > 0, reach, 1)
        return value, np.broadcast_to(size, value.shape)

    def _partial(self, node: Node) -> tuple[Array, Array]:
        """A complex step in each entry of the field, as a further variable of the derived operand."""
        operand, field = node.operands
        program = self._system.program
        symbols = self._system.interpreter.values[field]
        count = len(self._events)
        variables = sp.symbols(f"shift_:{symbols.size}")
        shifts = dict(zip(symbols.flat, variables, strict=True))
        derived = self._system.interpreter.values[operand]
        steps = (
            replace(step, value=step.value + shifts[step.symbol]) if step.symbol in shifts else step
            for step in program.needed_for(derived.flat)
        )
        shifted = Program(steps, (*program.variables, *variables))
        units = 1j * COMPLEX_STEP * np.eye(symbols.size).repeat(count, axis=0)
        rows = np.hstack([np.tile(self._events, (symbols.size, 1)), units])
        found = function_of(shifted, in_parts(derived))(rows).imag
        found = from_parts(found) if is_complex(derived) else found[..., 0]
        slopes = np.moveaxis(found.reshape(symbols.size, count, -1), -1, 0) / COMPLEX_STEP
        value = slopes.reshape(*self._values[operand].shape[:-1], *symbols.shape, count)
        reach = np.abs(self._values[field]).max() or 1.0
        return value, np.abs(value) + self._sizes[operand].reshape(-1, count).max(axis=0) / reach

    def _around_axis(self, value: Array, direction: int) -> Array:
        """∂/∂y or ∂/∂z at (r, 0, 0) of the Cartesian components. A step there only turns the basis."""
        if np.iscomplexobj(value):
            return self._around_axis(value.real, direction) + 1j * self._around_axis(value.imag, direction)
        angle = 1j * COMPLEX_STEP / self._events[:, 0]
        cos, sin = np.cos(angle), np.sin(angle)
        zero = 0 * angle
        rotation = np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]])
        order = [0, direction, 3 - direction]
        rotation = rotation[order][:, order]
        for axis in range(value.ndim - 1):
            value = np.moveaxis(np.einsum("ijm,j...m->i...m", rotation, np.moveaxis(value, axis, 0)), 0, axis)
        return value.imag / COMPLEX_STEP

    def _embedded(self, value: Array) -> Array:
        """The value with three components. A scalar points out of the plane."""
        basis = np.eye(3)
        if value.ndim == 2:
            return basis[:, : len(value)] @ value
        return np.outer(basis[self._space.normal], value)

    def _unembedded(self, vector: Array, node: Node) -> Array:
        """The result of a cross product or a curl, without the components that are zero in a plane."""
        shapes = [self._values[operand].shape[:-1] for operand in node.operands]
        size = len(self._space.directions)
        if () in shapes:
            return vector[:size]
        is_planar = self._space.normal is not None and shapes[0] == (size,)
        return vector[self._space.normal] if is_planar else vector


def _pointwise(function: Callable[..., Any]) -> Callable[..., Array]:
    """The function, applied at each point of arrays whose last axis runs over the points."""

    def at_all_points(*arrays: Array) -> Array:
        results = []
        for k in range(arrays[0].shape[-1]):
            results.append(function(*(array[..., k] for array in arrays)))
        return np.stack(results, axis=-1)

    return at_all_points


def _change(operation: Callable[..., Array], operands: list[Array], place: int, noise: Array) -> Array:
    """How far the result moves, to first order, if one operand moves by the noise."""
    # A complex step needs real values. For others, a rough difference is good enough for a size.
    step = 1e-7 if any(map(np.iscomplexobj, operands)) else 1j * COMPLEX_STEP
    moved = operation(*operands[:place], operands[place] + step * noise, *operands[place + 1 :])
    return np.abs(moved.imag if step.imag else moved - operation(*operands)) / abs(step)
