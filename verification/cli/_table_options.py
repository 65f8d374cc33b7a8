"""What `rates` and `gci` share: the options that say how to read a table, and the reading itself."""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from verification.cli._status import Status, stop

if TYPE_CHECKING:
    from reports import Series, Table

_PANEL = "How to read the table"
_ARGUMENTS = {"which": "table", "form": "format"}
"""What `read_table` calls the options that the commands call otherwise."""


def _reading(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)


Source = Annotated[str, Argument(metavar="TABLE", help="The table's file, or - for standard input.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Size = Annotated[str | None, _reading("--size", "COLUMN", "The column of mesh sizes, by heading or number.")]
SizeKind = Annotated[
    str | None,
    _reading("--size-kind", "KIND", "What the size is: h, per-side, nodes, count, level or degree."),
]
Dim = Annotated[int | None, _reading("--dim", "D", "The mesh's dimension, for a count of cells or unknowns.")]
Ratio = Annotated[float, _reading("--ratio", "R", "The factor by which each refinement level divides h.")]
Columns = Annotated[
    list[str] | None,
    _reading("--column", "COLUMN", "Take only this column, by heading or number. May be repeated."),
]
Skip = Annotated[list[str] | None, _reading("--skip", "COLUMN", "Leave this column out. May be repeated.")]
Groups = Annotated[
    list[str] | None, _reading("--group", "COLUMN", "Split the rows by this column. May be repeated.")
]
Which = Annotated[
    str | None, _reading("--table", "NAME", "Which of several tables or sheets, by number or name.")
]
Format = Annotated[
    str | None,
    _reading(
        "--format", "FORMAT", "csv, semicolons, tsv, text, markdown, latex, html, log, lists or tecplot."
    ),
]
Decimal = Annotated[str | None, _reading("--decimal", "MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, _reading("--encoding", "NAME", "The text's encoding, such as cp1251.")]
Lines = Annotated[
    str | None, _reading("--lines", "RANGES", "Read only these lines of the file, such as 12-20 or 1,5-.")
]
Rows = Annotated[
    str | None, _reading("--rows", "RANGES", "Take only these of the table's data rows, such as 2-5 or 3-.")
]
Patterns = Annotated[
    list[str] | None,
    _reading(
        "--pattern",
        "LINE",
        "A line of a log with a name in braces for each value, such as 'N = {N}: L2 = {L2}', "
        "or a regular expression with named groups. May be repeated.",
    ),
]
LogBase = Annotated[
    str | None,
    _reading("--log-base", "BASE", "The base of errors that are given as logarithms: 10, 2, e or none."),
]


class _Ranges:
    """The whole numbers in a text such as `1,4-6,9-`, where a range without an end runs on."""

    def __init__(self, flag: str, text: str) -> None:
        self._ranges = []
        for part in text.split(","):
            match = re.fullmatch(r"([0-9]{1,9})(?:([-–])([0-9]{1,9})?)?", part.replace(" ", ""))
            if match is None:
                stop(Status.BAD_INPUT, f"{flag} {text!r}: give numbers or ranges, as in {flag} 1,4-6,9-")
            first = int(match[1])
            last = int(match[3] or sys.maxsize) if match[2] else first
            if not 1 <= first <= last:
                stop(Status.BAD_INPUT, f"{flag} {text!r}: the numbers count from 1, and a range runs upwards")
            self._ranges.append(range(first, last + 1))

    def __contains__(self, number: object) -> bool:
        return any(number in numbers for numbers in self._ranges)


def read(context: Context, *, errors: bool) -> "Table":
    """Read the table as the command's options say, and tell how on standard error, or end the command."""
    from reports import TableError, read_table

    source = context.params["source"]
    options: dict[str, Any] = {}
    for parameter in context.command.params:
        name = str(parameter.name)
        value = context.params.get(name)
        if value is None or getattr(parameter, "rich_help_panel", None) != _PANEL:
            continue
        if name in ("lines", "rows"):
            value = _Ranges(parameter.opts[0], value)
        options[_ARGUMENTS.get(name, name)] = value
    try:
        table = read_table(sys.stdin.buffer if source == "-" else source, errors=errors, **options)
    except TableError as error:
        lines = [printable(line) for line in str(error).split("\n")]
        if error.options:
            lines += ["If that is right, run:", f"  {_command(context, error.options)}"]
        stop(Status.BAD_INPUT, "\n".join(lines))
    for note in table.notes:
        print(f"table: {printable(note)}", file=sys.stderr)
    return table


def _command(context: Context, changes: dict[str, Any]) -> str:
    """The command as it was given, with these options of `read_table`, quoted for a POSIX shell."""
    source = context.params["source"]
    if source.startswith("-") and source != "-":
        source = f"./{source}"
    words = ["sosm", str(context.info_name), source]
    for parameter in context.command.params:
        name = str(parameter.name)
        flag = parameter.opts[0]
        given = changes.get(_ARGUMENTS.get(name, name), context.params.get(name))
        if name == "source" or given is None or given == parameter.default:
            continue
        values = given if isinstance(given, list | tuple) else [given]
        for value in values:
            if value is True:
                words.append(flag)
            elif str(value).startswith("-"):
                words.append(f"{flag}={value}")
            else:
                words += [flag, str(value)]
    return shlex.join(words)


def expecting(table: "Table", orders: tuple[str | None, dict[str, str]]) -> "tuple[Series, ...]":
    """The table's series with the orders that `expected_orders` has read, or the end of the command."""
    from reports import TableError

    for_all, named = orders
    try:
        return table.expecting(for_all, named=named)
    except TableError as error:
        stop(Status.BAD_INPUT, error)


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    """End the command if the folder cannot be written."""
    try:
        yield
    except OSError as error:
        stop(Status.BAD_INPUT, f"cannot write to {out}: {error.strerror}")


def printable(text: str) -> str:
    """The text without control characters, in what standard output can encode."""
    encoding = sys.stdout.encoding or "utf-8"
    shown = "".join(c if c.isprintable() else " " for c in text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def expected_orders(texts: list[str]) -> tuple[str | None, dict[str, str]]:
    """The order for every column, and those for named ones."""
    orders: dict[str | None, str] = {}
    for text in texts:
        name, equals, order = (part.strip() for part in text.rpartition("="))
        key = name if equals else None
        with suppress(ValueError):
            # 2 and 2.0 are the same order.
            order = repr(float(order)).removesuffix(".0")
        if key in orders and orders[key] != order:
            stop(
                Status.BAD_INPUT, f"--expect {text!r} contradicts an earlier --expect; name each column once"
            )
        orders[key] = order
    return orders.get(None), {name: order for name, order in orders.items() if name is not None}
