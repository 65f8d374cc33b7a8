"""What `rates` and `gci` share: the options that say how to read a table, and the reading itself."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from verification.cli._status import Status, stop

if TYPE_CHECKING:
    from reports import Table

_PANEL = "How to read the table"


def _reading(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)


Source = Annotated[str, Argument(metavar="TABLE", help="The table's file, or - for standard input.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Size = Annotated[
    str | None, _reading("--size", "COLUMN", "The column of mesh sizes, by heading or position.")
]
SizeKind = Annotated[
    str | None, _reading("--size-kind", "KIND", "What the size is: h, per-side, count or level.")
]
Dim = Annotated[int | None, _reading("--dim", "D", "The mesh's dimension, for a count of cells or unknowns.")]
Ratio = Annotated[float, _reading("--ratio", "R", "The factor by which each refinement level divides h.")]
Columns = Annotated[
    list[str] | None, _reading("--column", "COLUMN", "Take only this column. May be repeated.")
]
Groups = Annotated[
    list[str] | None, _reading("--group", "COLUMN", "Split the rows by this column. May be repeated.")
]
Which = Annotated[
    str | None, _reading("--table", "NAME", "Which of several tables or sheets, by number or name.")
]
Format = Annotated[
    str | None, _reading("--format", "FORMAT", "csv, semicolons, tsv, text, markdown, latex, html or log.")
]
Decimal = Annotated[str | None, _reading("--decimal", "MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, _reading("--encoding", "NAME", "The text's encoding, such as cp1251.")]


def read(source: str, **options: Any) -> "Table":
    """Read the table and say how on standard error, or end the command."""
    from reports import TableError, read_table

    try:
        table = read_table(sys.stdin.buffer if source == "-" else source, **options)
    except TableError as error:
        stop(Status.BAD_INPUT, error)
    for note in table.notes:
        print(f"table: {printable(note)}", file=sys.stderr)
    return table


def printable(text: str) -> str:
    """The text without control characters, in what standard output can encode."""
    encoding = sys.stdout.encoding or "utf-8"
    shown = "".join(c if c.isprintable() else " " for c in text)
    return shown.encode(encoding, "backslashreplace").decode(encoding)
