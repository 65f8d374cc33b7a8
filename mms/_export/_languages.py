"""One function per programming language. Each prints the same listing."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import sympy as sp

from mms._export._bessel import C_HELPERS, FORTRAN_HELPERS
from mms._export._inversion import C_INVERSION, FORTRAN_INVERSION
from mms._symbolic._document import Document
from mms._symbolic._inverse import Inversion, inverse_values
from mms._symbolic._names import c_names, fortran_names
from mms._symbolic._printers import CPrinter, FortranPrinter, PythonPrinter, UflPrinter
from mms._symbolic._space import Tensor
from mms._symbolic._unrolling import unrolled

_WIDTH = 100
_GROUPED = ' A name a.b stands for ["a"]["b"].'
_MANY_STATEMENTS = 10_000
_UNOPTIMIZED = """\
/* Optimizing a function of this length would take the compiler many minutes. */
#if defined(__clang__)
__attribute__((optnone))
#elif defined(__GNUC__)
__attribute__((optimize("O0")))
#endif"""
_INVERSE_IN_PYTHON = (
    re.sub(r": Any| -> Any", "", inspect.getsource(inverse_values)).replace("np.", "numpy.").strip()
)


class _Source:
    """A document's listing, with the outputs named as one language can."""

    def __init__(
        self, document: Document, rename: Callable[[Iterable[str]], dict[str, str]] | None = None
    ) -> None:
        self._document = document
        listing = document.listing(document.outputs)
        self.assignments, self.time = listing.assignments, document.time
        self.inverses = {symbol: value for symbol, value in self.assignments if isinstance(value, Inversion)}
        self.coordinates = [q.name for q in document.coordinates]
        values = listing.results + [value for _, value in self.assignments]
        self.used = set().union(*(value.free_symbols for value in values))
        self.used_coordinates = [(k, q) for k, q in enumerate(document.coordinates) if q in self.used]
        given: dict[str, dict[str, Tensor]] = {}
        for key, array in listing.outputs.items():
            group, _, name = key.rpartition(".")
            given.setdefault(group, {})[name] = array
        self.groups: dict[str, dict[str, Tensor]] = {}
        """The outputs that are in no group are under ""."""
        self._meanings: dict[tuple[str, str], str] = {}
        self.complex: set[tuple[str, str]] = set()
        """The group and the name of each output whose last axis holds a real and an imaginary part."""
        for group, arrays in given.items():
            for name, safe in (rename(arrays) if rename else {name: name for name in arrays}).items():
                self.groups.setdefault(group, {})[safe] = arrays[name]
                renamed = "" if name == safe else f"your {name}"
                self._meanings[group, safe] = document.meanings.get(name, renamed)
                if f"{group}.{name}" in document.complex:
                    self.complex.add((group, safe))

    def entries(self, separator: str) -> Iterator[tuple[str, tuple[int, ...], sp.Expr, bool]]:
        """For each entry: the path to its output, its index, its value, and whether the output is complex."""
        for group, arrays in self.groups.items():
            for name, array in arrays.items():
                path = f"{group}{separator}{name}" if group else name
                for at, value in np.ndenumerate(array):
                    yield path, at, value, (group, name) in self.complex

    def shape(self, group: str, name: str) -> tuple[int, ...]:
        """That of an output, in a language that has complex numbers."""
        shape = self.groups[group][name].shape
        return shape[:-1] if (group, name) in self.complex else shape

    def header(self, usage: str, shape: Callable[[tuple[int, ...]], str], separator: str = ".") -> list[str]:
        document = self._document
        lines = [
            *document.title,
            "",
            *textwrap.dedent(usage).strip().splitlines(),
            "",
            f"Fields, {document.axes}:",
        ]
        for (group, name), meaning in self._meanings.items():
            path = f"{group}{separator}{name}" if group else name
            if (group, name) in self.complex:
                meaning = f"complex, {meaning}".removesuffix(", ")
            lines.append(_ascii(f"  {path + shape(self.shape(group, name)):38} {meaning}".rstrip()))
        lines += ["", "Properties:"]
        for text in document.properties:
            lines += map(
                _ascii, textwrap.wrap(text, _WIDTH - 4, initial_indent="  ", subsequent_indent="    ")
            )
        return lines


def python_source(document: Document) -> str:
    source = _Source(document)
    names = [*source.coordinates, *(["t"] if source.time else [])]
    arguments, printer = ", ".join(names), PythonPrinter()
    usage = f"""
        exact({arguments}) takes numbers or arrays, and returns a dict of NumPy arrays. Each has the
        axes of the coordinates first, then those below.{_GROUPED if source.time else ""}
    """
    body = _python_body(source, printer, lambda value, _: f"_stack({value}, {names[0]}.shape)")
    return _text(
        _docstring(source.header(usage, _tuple_shape)),
        "",
        "import numpy",
        *(["import scipy.special"] if any("scipy.special." in line for line in body) else []),
        *(["", "", _INVERSE_IN_PYTHON] if source.inverses else []),
        "",
        "",
        "def _stack(values, shape):",
        "    if isinstance(values, list):",
        "        return numpy.stack([_stack(value, shape) for value in values], axis=len(shape))",
        "    return numpy.full(shape, values, dtype=float)",
        "",
        "",
        f"def exact({arguments}{'=0.0' if source.time else ''}):",
        f"    {arguments} = numpy.broadcast_arrays(*(numpy.asarray(q, dtype=float) for q in ({arguments})))",
        *body,
    )


def ufl_source(document: Document) -> str:
    source = _Source(document)
    source.assignments = tuple(unrolled(source.assignments))
    call = "exact(mesh, t=0.0)" if source.time else "exact(mesh)"
    usage = f"""
        {call} returns a dict of UFL expressions in the coordinates of the mesh. State a quadrature
        degree, as in dx(domain=mesh, degree=8): the one that UFL estimates is far too high.
        {"Give t as a Constant, and assign to it as time goes on." + _GROUPED if source.time else ""}
    """
    coordinates = ", ".join(source.coordinates)
    if len(source.coordinates) == 1:
        coordinates += ","
    return _text(
        _docstring(source.header(usage, _tuple_shape)),
        "",
        "import ufl",
        "",
        "",
        f"def {call}:",
        f"    {coordinates} = ufl.SpatialCoordinate(mesh)",
        *_python_body(
            source, UflPrinter(), lambda value, rank: f"ufl.as_{'tensor' if rank else 'ufl'}({value})"
        ),
    )


def c_source(document: Document) -> str:
    source, printer = _Source(document, c_names), CPrinter()
    time = "double t, " if source.time else ""
    signature = f"void mms_exact(const double point[{len(source.coordinates)}], {time}struct mms_fields *out)"
    usage = f"""
        {signature} fills *out at one point.
        This is C99: include this file in one source file, and link with -lm.
    """
    if source.complex:
        usage += "    A complex value has one more index: 0 for its real part, and 1 for its imaginary part."

    def index(numbers: Iterable[int]) -> str:
        return "".join(f"[{k}]" for k in numbers)

    members = []
    for group, arrays in source.groups.items():
        own = [f"double {name}{index(array.shape)};" for name, array in arrays.items()]
        members += ["struct {", *(f"    {line}" for line in own), f"}} {group};"] if group else own

    def assigned(symbol: sp.Symbol, value: sp.Expr) -> list[str]:
        if not isinstance(value, Inversion):
            return [f"const double {symbol} = {printer.doprint(value)}"]
        entries = ", ".join(map(printer.doprint, value.args))
        return [f"double {symbol}[] = {{{entries}, 0}}", f"mms_invert({value.size}, {symbol})"]

    statements = [f"const double {q} = point[{k}]" for k, q in source.used_coordinates] or ["(void)point"]
    if source.time and source.time not in source.used:
        statements.append("(void)t")
    for symbol, value in source.assignments:
        statements += assigned(symbol, value)
    for path, at, value, _ in source.entries("."):
        statements.append(f"out->{path}{index(at)} = {printer.doprint(value)}")
    return _text(
        "/*",
        *(f" * {line}".rstrip() for line in source.header(usage, index)),
        " */",
        "",
        "#include <math.h>",
        "",
        *_called(C_HELPERS | C_INVERSION, statements),
        "struct mms_fields {",
        *(f"    {line}" for line in members),
        "};",
        "",
        *([_UNOPTIMIZED] if len(statements) > _MANY_STATEMENTS else []),
        signature,
        "{",
        *(_wrapped(f"{statement};", "") for statement in statements),
        "}",
    )


def fortran_source(document: Document) -> str:
    source, printer = _Source(document, fortran_names), FortranPrinter()
    call = f"mms_exact(point, {'t, ' if source.time else ''}out)"
    usage = f"""
        After `use mms_solution`, `call {call}` fills `type(mms_fields) :: out` at one
        point. This is free-form Fortran 2008 in double precision.
    """

    def index(numbers: Iterable[int], offset: int = 0) -> str:
        text = ", ".join(str(k + offset) for k in numbers)
        return text and f"({text})"

    def declared(name: str, members: Iterable[str]) -> list[str]:
        return [f"  type :: {name}", *(f"    {line}" for line in members), f"  end type {name}", ""]

    types, members = [], []
    for group, arrays in source.groups.items():
        own = []
        for name in arrays:
            kind = "complex(kind(1d0))" if (group, name) in source.complex else "double precision"
            own.append(f"{kind} :: {name}{index(source.shape(group, name))}")
        types += declared(f"mms_{group}_group", own) if group else []
        members += [f"type(mms_{group}_group) :: {group}"] if group else own

    def assigned(symbol: sp.Symbol, value: sp.Expr) -> list[str]:
        if not isinstance(value, Inversion):
            return [f"{symbol} = {printer.doprint(value)}"]
        entries = (f"{symbol}({k}) = {printer.doprint(entry)}" for k, entry in enumerate(value.args, 1))
        return [*entries, f"call mms_invert({value.size}, {symbol})"]

    lengths = {symbol: f"({len(value.args) + 1})" for symbol, value in source.inverses.items()}
    variables = [str(q) for _, q in source.used_coordinates]
    variables += [f"{symbol}{lengths.get(symbol, '')}" for symbol, _ in source.assignments]
    statements = [f"{q} = point({k + 1})" for k, q in source.used_coordinates]
    for symbol, value in source.assignments:
        statements += assigned(symbol, value)
    for path, at, value, is_complex in source.entries("%"):
        place = index(at[:-1], 1) + ("%re", "%im")[at[-1]] if is_complex else index(at, 1)
        statements.append(f"out%{path}{place} = {printer.doprint(value)}")
    return _text(
        *(f"! {line}".rstrip() for line in source.header(usage, index, "%")),
        "",
        "module mms_solution",
        "  implicit none",
        "  private",
        "  public :: mms_fields, mms_exact",
        "",
        *types,
        *declared("mms_fields", members),
        "contains",
        "",
        *_called(FORTRAN_HELPERS | FORTRAN_INVERSION, statements),
        f"  pure subroutine {call}",
        f"    double precision, intent(in) :: point({len(source.coordinates)}){', t' if source.time else ''}",
        "    type(mms_fields), intent(out) :: out",
        *(f"    double precision :: {row.rstrip(',')}" for row in textwrap.wrap(", ".join(variables), 76)),
        "",
        *(_wrapped(statement, " &") for statement in statements),
        "  end subroutine mms_exact",
        "end module mms_solution",
    )


def _python_body(source: _Source, printer: PythonPrinter, convert: Callable[[str, int], str]) -> list[str]:
    def nested(value: Any) -> str:
        return f"[{', '.join(map(nested, value))}]" if isinstance(value, list) else printer.doprint(value)

    def converted(group: str, name: str) -> str:
        array = source.groups[group][name]
        if (group, name) not in source.complex:
            return convert(nested(array.tolist()), array.ndim)
        real, imaginary = (convert(nested(array[..., part].tolist()), array.ndim - 1) for part in (0, 1))
        return f"{real} + 1j*{imaginary}"

    lines, results = [], []
    for symbol, value in source.assignments:
        text = printer.doprint(value)
        line = f"{symbol} = {text}"
        lines.append(_wrapped(line if len(line) <= _WIDTH - 4 else f"{symbol} = ({text})", ""))
    for group, arrays in source.groups.items():
        # A name may hold spaces, at which its line must not break.
        own = []
        for name in arrays:
            key = f'"{_ascii(name)}"'
            stand_in = "#" * len(key)
            own.append(_wrapped(f"{stand_in}: {converted(group, name)},", "").replace(stand_in, key))
        results += (
            [f'    "{group}": {{', *(textwrap.indent(r, "    ") for r in own), "    },"] if group else own
        )
    return [*lines, "    return {", *(textwrap.indent(result, "    ") for result in results), "    }"]


def _called(helpers: Mapping[str, str], statements: list[str]) -> list[str]:
    return [text for name, text in helpers.items() if any(f" {name}(" in f" {line}" for line in statements)]


def _ascii(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()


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
