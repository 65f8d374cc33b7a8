"""One function per programming language. Each prints the same listing."""

import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy as sp

from mms._derivation import FIELDS
from mms._listing import make_listing
from mms._printers import CPrinter, FortranPrinter, PythonPrinter, UflPrinter
from mms._program import COORDINATES
from mms._solution import Solution

_WIDTH = 100


class Source:
    """What every language needs to know of a solution."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        # A new derivation, so that the text does not depend on what was evaluated before.
        derivation = solution._derive()
        listing = make_listing(derivation.program, {name: getattr(derivation, name) for name in FIELDS})
        self.assignments, self.outputs = listing.assignments, listing.outputs
        self.coordinates = [q.name for q in COORDINATES[: solution.dimension]]
        used = set().union(*(value.free_symbols for _, value in self.assignments))
        self.used_coordinates = [(k, q) for k, q in enumerate(COORDINATES) if q in used]

    def header(self, usage: str, shape: Callable[[tuple[int, ...]], str]) -> list[str]:
        solution = self.solution
        lines = [
            "A manufactured solution of the Stokes-Onsager-Stefan-Maxwell equations, from sosm-verify:",
            f"{solution.material.name}, {solution.species} species, {solution.dimension}D.",
            "",
            *textwrap.dedent(usage).strip().splitlines(),
            "",
            "Fields, with the species index before the direction:",
            *(f"  {name + shape(a.shape):38} {FIELDS[name]}" for name, a in self.outputs.items()),
            "",
            "Properties:",
        ]
        for key, value in (vars(solution.mixture) | vars(solution.material)).items():
            text = f"{key} = {np.array(value).tolist()}"
            lines += textwrap.wrap(text, _WIDTH - 4, initial_indent="  ", subsequent_indent="    ")
        return lines


def python_source(source: Source) -> str:
    arguments, printer = ", ".join(source.coordinates), PythonPrinter()
    usage = f"""
        exact({arguments}) takes numbers or arrays, and returns a dict of NumPy arrays. Each has the
        axes of the coordinates first, then those below.
    """
    return _text(
        _docstring(source.header(usage, _tuple_shape)),
        "",
        "import numpy",
        "",
        "",
        "def _stack(values, shape):",
        "    if isinstance(values, list):",
        "        return numpy.stack([_stack(value, shape) for value in values], axis=len(shape))",
        "    return numpy.full(shape, values, dtype=float)",
        "",
        "",
        f"def exact({arguments}):",
        f"    {arguments} = numpy.broadcast_arrays(*(numpy.asarray(q, dtype=float) for q in ({arguments})))",
        *_python_body(source, printer, lambda value, _: f"_stack({value}, x.shape)"),
    )


def ufl_source(source: Source) -> str:
    usage = """
        exact(mesh) returns a dict of UFL expressions in the coordinates of the mesh. State a quadrature
        degree, as in dx(domain=mesh, degree=8): the one that UFL estimates is far too high.
    """
    return _text(
        _docstring(source.header(usage, _tuple_shape)),
        "",
        "import ufl",
        "",
        "",
        "def exact(mesh):",
        f"    {', '.join(source.coordinates)} = ufl.SpatialCoordinate(mesh)",
        *_python_body(
            source, UflPrinter(), lambda value, rank: f"ufl.as_{'tensor' if rank else 'ufl'}({value})"
        ),
    )


def c_source(source: Source) -> str:
    printer = CPrinter()
    signature = f"void mms_exact(const double point[{len(source.coordinates)}], struct mms_fields *out)"
    usage = f"""
        {signature} fills *out at one point.
        This is C99: include this file in one source file, and link with -lm.
    """

    def index(numbers: Iterable[int]) -> str:
        return "".join(f"[{k}]" for k in numbers)

    statements = [
        *([f"const double {q} = point[{k}]" for k, q in source.used_coordinates] or ["(void)point"]),
        *(f"const double {symbol} = {printer.doprint(value)}" for symbol, value in source.assignments),
        *(f"out->{name}{index(at)} = {printer.doprint(value)}" for name, at, value in _entries(source)),
    ]
    return _text(
        "/*",
        *(f" * {line}".rstrip() for line in source.header(usage, index)),
        " */",
        "",
        "#include <math.h>",
        "",
        "struct mms_fields {",
        *(f"    double {name}{index(array.shape)};" for name, array in source.outputs.items()),
        "};",
        "",
        signature,
        "{",
        *(_wrapped(f"{statement};", "") for statement in statements),
        "}",
    )


def fortran_source(source: Source) -> str:
    printer = FortranPrinter()
    usage = """
        After `use mms_solution`, `call mms_exact(point, out)` fills `type(mms_fields) :: out` at one
        point. This is free-form Fortran 2008 in double precision.
    """

    def index(numbers: Iterable[int], offset: int = 0) -> str:
        text = ", ".join(str(k + offset) for k in numbers)
        return text and f"({text})"

    variables = [str(q) for _, q in source.used_coordinates] + [str(s) for s, _ in source.assignments]
    statements = [
        *(f"{q} = point({k + 1})" for k, q in source.used_coordinates),
        *(f"{symbol} = {printer.doprint(value)}" for symbol, value in source.assignments),
        *(f"out%{name}{index(at, 1)} = {printer.doprint(value)}" for name, at, value in _entries(source)),
    ]
    return _text(
        *(f"! {line}".rstrip() for line in source.header(usage, index)),
        "",
        "module mms_solution",
        "  implicit none",
        "  private",
        "  public :: mms_fields, mms_exact",
        "",
        "  type :: mms_fields",
        *(f"    double precision :: {name}{index(array.shape)}" for name, array in source.outputs.items()),
        "  end type mms_fields",
        "",
        "contains",
        "",
        "  pure subroutine mms_exact(point, out)",
        f"    double precision, intent(in) :: point({len(source.coordinates)})",
        "    type(mms_fields), intent(out) :: out",
        *(f"    double precision :: {row.rstrip(',')}" for row in textwrap.wrap(", ".join(variables), 76)),
        "",
        *(_wrapped(statement, " &") for statement in statements),
        "  end subroutine mms_exact",
        "end module mms_solution",
    )


def _python_body(source: Source, printer: PythonPrinter, convert: Callable[[str, int], str]) -> list[str]:
    def nested(value: Any) -> str:
        return f"[{', '.join(map(nested, value))}]" if isinstance(value, list) else printer.doprint(value)

    lines = []
    for symbol, value in source.assignments:
        text = printer.doprint(value)
        line = f"{symbol} = {text}"
        lines.append(_wrapped(line if len(line) <= _WIDTH - 4 else f"{symbol} = ({text})", ""))
    results = [f'"{name}": {convert(nested(a.tolist()), a.ndim)},' for name, a in source.outputs.items()]
    return [*lines, "    return {", *(textwrap.indent(_wrapped(r, ""), "    ") for r in results), "    }"]


def _entries(source: Source) -> list[tuple[str, tuple[int, ...], sp.Expr]]:
    return [
        (name, at, value) for name, array in source.outputs.items() for at, value in np.ndenumerate(array)
    ]


def _wrapped(statement: str, continuation: str) -> str:
    """Indent a statement, and break it at spaces and after products, which are never inside a token."""
    lines = ["    "]
    for piece in re.split(r"(?<= )|(?<=[^*]\*)(?!\*)", statement):
        if len(lines[-1]) + len(piece) > _WIDTH:
            lines.append("        ")
        lines[-1] += piece
    return f"{continuation}\n".join(line.rstrip() for line in lines)


def _tuple_shape(shape: tuple[int, ...]) -> str:
    return f" {shape}" if shape else ""


def _docstring(lines: list[str]) -> str:
    return '"""' + "\n".join(lines) + '\n"""'


def _text(*lines: str) -> str:
    return "\n".join(lines) + "\n"
