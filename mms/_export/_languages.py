"""One function per programming language. Each prints the same listing."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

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


@dataclass(frozen=True)
class _Output:
    """One output, under a name that the language can spell."""

    group: str
    """Such as "sources", or "" if it is in no group."""
    name: str
    array: Tensor
    is_complex: bool
    """Whether the last axis of the array holds a real and an imaginary part."""
    meaning: str

    @property
    def shape(self) -> tuple[int, ...]:
        """Its shape in a language that has complex numbers."""
        return self.array.shape[:-1] if self.is_complex else self.array.shape

    def path(self, separator: str = ".") -> str:
        return f"{self.group}{separator}{self.name}" if self.group else self.name


class _Source:
    """A document's listing, with the outputs named as one language can."""

    def __init__(
        self, document: Document, rename: Callable[[Iterable[str]], dict[str, str]] | None = None
    ) -> None:
        self._document = document
        listing = document.listing(document.outputs)
        self.assignments = listing.assignments
        self.time = document.time
        self.inverses = {symbol: value for symbol, value in self.assignments if isinstance(value, Inversion)}
        self.coordinates = [q.name for q in document.coordinates]
        values = listing.results + [value for _, value in self.assignments]
        self.used = set().union(*(value.free_symbols for value in values))
        self.used_coordinates = [(k, q) for k, q in enumerate(document.coordinates) if q in self.used]

        keys_by_group: dict[str, dict[str, str]] = {}
        for key in listing.outputs:
            group, _, name = key.rpartition(".")
            keys_by_group.setdefault(group, {})[name] = key
        self.groups: dict[str, list[_Output]] = {group: [] for group in keys_by_group}
        for group, keys in keys_by_group.items():
            spellings = rename(keys) if rename else {}
            for name, key in keys.items():
                spelling = spellings.get(name, name)
                meaning = document.meanings.get(name, "" if spelling == name else f"your {name}")
                output = _Output(group, spelling, listing.outputs[key], key in document.complex, meaning)
                self.groups[group].append(output)
        self.outputs = [output for outputs in self.groups.values() for output in outputs]

    def header(self, usage: str, shape: Callable[[tuple[int, ...]], str], separator: str = ".") -> list[str]:
        """The comment at the top of the file. `shape` writes a shape as the language does."""
        document = self._document
        lines = [*document.title, "", *textwrap.dedent(usage).strip().splitlines()]
        lines += ["", f"Fields, {document.axes}:"]
        for output in self.outputs:
            meaning = output.meaning
            if output.is_complex:
                meaning = f"complex, {meaning}".removesuffix(", ")
            lines.append(f"  {output.path(separator) + shape(output.shape):38} {meaning}".rstrip())
        lines += ["", "Properties:"]
        for text in document.properties:
            lines += textwrap.wrap(text, _WIDTH - 4, initial_indent="  ", subsequent_indent="    ")
        return [_ascii(line) for line in lines]


def python_source(document: Document) -> str:
    source = _Source(document)
    names = [*source.coordinates, *(["t"] if source.time else [])]
    arguments = ", ".join(names)
    usage = f"""
        exact({arguments}) takes numbers or arrays, and returns a dict of NumPy arrays. Each has the
        axes of the coordinates first, then those below.{_GROUPED if source.time else ""}
    """
    body = _python_body(source, PythonPrinter(), lambda value, _: f"_stack({value}, {names[0]}.shape)")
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
    source = _Source(document, c_names)
    printer = CPrinter()
    time = "double t, " if source.time else ""
    signature = f"void mms_exact(const double point[{len(source.coordinates)}], {time}struct mms_fields *out)"
    usage = f"""
        {signature} fills *out at one point.
        This is C99: include this file in one source file, and link with -lm.
    """
    if document.complex:
        usage += "    A complex value has one more index: 0 for its real part, and 1 for its imaginary part."

    def index(numbers: Iterable[int]) -> str:
        return "".join(f"[{k}]" for k in numbers)

    members = []
    for group, outputs in source.groups.items():
        own = [f"double {output.name}{index(output.array.shape)};" for output in outputs]
        members += ["struct {", *_indented(own), f"}} {group};"] if group else own

    statements = [f"const double {q} = point[{k}]" for k, q in source.used_coordinates] or ["(void)point"]
    if source.time and source.time not in source.used:
        statements.append("(void)t")
    for symbol, value in source.assignments:
        if isinstance(value, Inversion):
            entries = ", ".join(map(printer.doprint, value.args))
            statements += [f"double {symbol}[] = {{{entries}, 0}}", f"mms_invert({value.size}, {symbol})"]
        else:
            statements.append(f"const double {symbol} = {printer.doprint(value)}")
    for output in source.outputs:
        for at, value in np.ndenumerate(output.array):
            statements.append(f"out->{output.path()}{index(at)} = {printer.doprint(value)}")
    return _text(
        "/*",
        *(f" * {line}".rstrip() for line in source.header(usage, index)),
        " */",
        "",
        "#include <math.h>",
        "",
        *_called(C_HELPERS | C_INVERSION, statements),
        "struct mms_fields {",
        *_indented(members),
        "};",
        "",
        *([_UNOPTIMIZED] if len(statements) > _MANY_STATEMENTS else []),
        signature,
        "{",
        *(_wrapped(f"{statement};") for statement in statements),
        "}",
    )


def fortran_source(document: Document) -> str:
    source = _Source(document, fortran_names)
    printer = FortranPrinter()
    call = f"mms_exact(point, {'t, ' if source.time else ''}out)"
    usage = f"""
        After `use mms_solution`, `call {call}` fills `type(mms_fields) :: out` at one
        point. This is free-form Fortran 2008 in double precision.
    """

    def index(numbers: Iterable[int], offset: int = 0) -> str:
        text = ", ".join(str(k + offset) for k in numbers)
        return text and f"({text})"

    def declared(name: str, members: Iterable[str]) -> list[str]:
        return [f"  type :: {name}", *_indented(members), f"  end type {name}", ""]

    types = []
    members = []
    for group, outputs in source.groups.items():
        own = []
        for output in outputs:
            kind = "complex(kind(1d0))" if output.is_complex else "double precision"
            own.append(f"{kind} :: {output.name}{index(output.shape)}")
        if group:
            types += declared(f"mms_{group}_group", own)
            members.append(f"type(mms_{group}_group) :: {group}")
        else:
            members += own

    lengths = {symbol: f"({len(value.args) + 1})" for symbol, value in source.inverses.items()}
    variables = [str(q) for _, q in source.used_coordinates]
    variables += [f"{symbol}{lengths.get(symbol, '')}" for symbol, _ in source.assignments]
    statements = [f"{q} = point({k + 1})" for k, q in source.used_coordinates]
    for symbol, value in source.assignments:
        if isinstance(value, Inversion):
            statements += [f"{symbol}({k}) = {printer.doprint(a)}" for k, a in enumerate(value.args, 1)]
            statements.append(f"call mms_invert({value.size}, {symbol})")
        else:
            statements.append(f"{symbol} = {printer.doprint(value)}")
    for output in source.outputs:
        for at, value in np.ndenumerate(output.array):
            place = index(at[:-1], 1) + ("%re", "%im")[at[-1]] if output.is_complex else index(at, 1)
            statements.append(f"out%{output.path('%')}{place} = {printer.doprint(value)}")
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
    """The statements of the function. `convert(text, rank)` makes an array of a formula or nested lists."""

    def nested(value: Any) -> str:
        return f"[{', '.join(map(nested, value))}]" if isinstance(value, list) else printer.doprint(value)

    def converted(array: Tensor) -> str:
        return convert(nested(array.tolist()), array.ndim)

    def item(output: _Output) -> str:
        if output.is_complex:
            text = f"{converted(output.array[..., 0])} + 1j*{converted(output.array[..., 1])}"
        else:
            text = converted(output.array)
        # A name may hold spaces, at which its line must not break.
        key = f'"{_ascii(output.name)}"'
        stand_in = "#" * len(key)
        return _wrapped(f"{stand_in}: {text},").replace(stand_in, key)

    lines = []
    for symbol, value in source.assignments:
        text = printer.doprint(value)
        line = f"{symbol} = {text}"
        lines.append(_wrapped(line if len(line) <= _WIDTH - 4 else f"{symbol} = ({text})"))
    items = []
    for group, outputs in source.groups.items():
        own = [item(output) for output in outputs]
        items += [f'    "{group}": {{', *_indented(own), "    },"] if group else own
    return [*lines, "    return {", *_indented(items), "    }"]


def _indented(texts: Iterable[str]) -> list[str]:
    return [textwrap.indent(text, "    ") for text in texts]


def _called(helpers: Mapping[str, str], statements: list[str]) -> list[str]:
    """The source of each helper that some statement calls."""
    code = " " + " ".join(statements)
    return [text for name, text in helpers.items() if f" {name}(" in code]


def _ascii(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()


def _wrapped(statement: str, continuation: str = "") -> str:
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
