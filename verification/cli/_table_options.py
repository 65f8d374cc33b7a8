"""What `rates` and `gci` share: the options that say how to read a table, and the reading itself."""

import shlex
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from verification.cli._status import Status, stop

if TYPE_CHECKING:
    from reports import Table

_PANEL = "How to read the table"
_ARGUMENTS = {"which": "table", "form": "format"}
"""What `read_table` calls the options that the commands call otherwise."""


def _reading(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)


Source = Annotated[str, Argument(metavar="TABLE", help="The table's file, or - for standard input.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Size = Annotated[
    str | None, _reading("--size", "COLUMN", "The column of mesh sizes, by heading or position.")
]
SizeKind = Annotated[
    str | None, _reading("--size-kind", "KIND", "What the size is: h, per-side, count, level or degree.")
]
Dim = Annotated[int | None, _reading("--dim", "D", "The mesh's dimension, for a count of cells or unknowns.")]
Ratio = Annotated[float, _reading("--ratio", "R", "The factor by which each refinement level divides h.")]
Columns = Annotated[
    list[str] | None, _reading("--column", "COLUMN", "Take only this column. May be repeated.")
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


def read(context: Context, *, errors: bool) -> "Table":
    """Read the table as the command's options say, and tell how on standard error, or end the command."""
    from reports import TableError, read_table

    source = context.params["source"]
    names = [
        p.name for p in context.command.params if getattr(p, "rich_help_panel", None) == _PANEL and p.name
    ]
    options = {
        _ARGUMENTS.get(name, name): value for name in names if (value := context.params[name]) is not None
    }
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
    words = ["sosm", str(context.info_name), f"./{source}" if source[:1] == "-" and source != "-" else source]
    for parameter in context.command.params:
        name, flag = str(parameter.name), parameter.opts[0]
        given = changes.get(_ARGUMENTS.get(name, name), context.params.get(name))
        if name == "source" or given is None or given == parameter.default:
            continue
        for value in given if isinstance(given, list | tuple) else [given]:
            text = str(value)
            words += [flag] if value is True else [f"{flag}={text}"] if text[:1] == "-" else [flag, text]
    return shlex.join(words)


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
        with suppress(ValueError):
            order = repr(float(order)).removesuffix(".0")
        if orders.setdefault(name if equals else None, order) != order:
            stop(
                Status.BAD_INPUT, f"--expect {text!r} contradicts an earlier --expect; name each column once"
            )
    return orders.get(None), {name: order for name, order in orders.items() if name is not None}
