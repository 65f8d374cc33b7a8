"""The steps of reading a table, in order."""

import io
import os
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast, get_args

from reports._read._columns import LogBase, to_frame, without_logarithms
from reports._read._doubts import doubts_about, is_worth_suggesting, unread_errors
from reports._read._formats import Format, read_grids
from reports._read._groups import find_groups
from reports._read._layout import choose_block
from reports._read._numbers import DecimalMark
from reports._read._records import MAXIMA, TableError, listing, require_at_most
from reports._read._roles import DOUBTFUL, reasons_to_ignore
from reports._read._size_kinds import SizeKind, with_cells_called_k
from reports._read._sizes import Given, find_size
from reports._read._table import Table, to_table, values_in

_LARGEST_RETRIED = 2**18  # A file of more bytes is not read again in search of options to suggest.
_READING = ("the size", "the errors", "the values")
_WAYS_IN = (
    "Name each column to judge with --column, by heading or number. If the reading below is wrong, give "
    "--size, --log-base for logarithms, --lines or --rows for a part of the file, or --pattern for a log."
)
_Reader = TypeVar("_Reader", bound=Callable[..., Table])


def _with_likeliest_reading(read: _Reader) -> _Reader:
    """Give a refusal all the options that it takes to read the table, if their result makes sense."""

    @wraps(read)
    def reader(source: str | os.PathLike[str] | BinaryIO, **options: Any) -> Table:
        data = _content(source)
        try:
            return read(io.BytesIO(data), **options)
        except TableError as error:
            refusal = str(error)
            guess = error.options
        # Each refusal guesses one option, and the next attempt may need another.
        guessed: dict[str, Any] = {}
        while guess and guess.keys().isdisjoint(guessed) and len(data) <= _LARGEST_RETRIED:
            guessed |= guess
            try:
                table = read(io.BytesIO(data), **options | guessed)
            except TableError as error:
                guess = error.options
                continue
            if options.get("errors", True) and not is_worth_suggesting(table.series):
                break
            reading = "; ".join(note for note in table.notes if note.startswith(_READING))
            raise TableError(f"{refusal}\nIn the likeliest reading, {reading}", **guessed)
        raise TableError(refusal)

    return cast(_Reader, reader)


@_with_likeliest_reading
def read_table(
    source: str | os.PathLike[str] | BinaryIO,
    *,
    size: str | None = None,
    size_kind: SizeKind | None = None,
    dim: int | None = None,
    ratio: float = 2.0,
    columns: Sequence[str] = (),
    skip: Sequence[str] = (),
    groups: Sequence[str] = (),
    table: str | None = None,
    format: Format | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    errors: bool = True,
    lines: Container[int] | None = None,
    rows: Container[int] | None = None,
    patterns: Sequence[str] = (),
    log_base: LogBase | None = None,
) -> Table:
    """Return the series in a convergence table, or raise `TableError` if it is ambiguous or makes no sense.

    A column is named by its heading, or by its number as a text, such as "3". Numbers count from 1.

    - `source`: a path or a binary stream.
    - `size`, `size_kind`: the column of mesh sizes, and what it measures.
    - `dim`, `ratio`: the dimension for a count of cells, and the factor by which each level divides h.
    - `columns`, `skip`, `groups`: the columns to take, to leave out, and to split the rows by.
    - `table`: the number or name of one of several tables or sheets.
    - `format`, `decimal`, `encoding`: how the file is written, where its content does not show that.
    - `errors`: False if the columns are computed values, as for `gci`, which keep their signs.
    - `lines`, `rows`: the numbers of the file's lines, and of the table's data rows, to read.
    - `patterns`: lines of a log with a `{name}` for each value, or regular expressions with named groups.
    - `log_base`: the base, if errors are given as logarithms.

    >>> (series,) = read_table(io.BytesIO(b"N,error\\n4,0.4\\n8,0.1")).series
    >>> series.h, series.errors
    ((0.25, 0.125), (0.4, 0.1))
    """
    for option, value, allowed in (
        ("--size-kind", size_kind, get_args(SizeKind)),
        ("--format", format, get_args(Format)),
        ("--decimal", decimal, get_args(DecimalMark)),
        ("--log-base", log_base, get_args(LogBase)),
        ("--dim", dim, (1, 2, 3, 4)),
    ):
        if value is not None and value not in allowed:
            raise TableError(f"{option} is {value!r}; it must be one of {', '.join(map(str, allowed))}")
    if not 1 < ratio <= 100:
        raise TableError(f"--ratio is {ratio}; it must be above 1 and at most 100")
    notes: list[str] = []

    # Find the cells.
    grids = read_grids(_content(source), format, encoding, lines, patterns, notes)
    block = choose_block(grids, table, size, limits=not errors)
    if rows is not None:
        block.keep([index for index in range(len(block.rows)) if index + 1 in rows])
        if not block.rows:
            raise TableError("--rows names none of the table's rows")
    whole = to_frame(block, decimal, notes)
    skipped = {whole.find(name, "--skip"): "--skip" for name in skip}
    frame = replace(whole, columns=tuple(column for column in whole.columns if column not in skipped))
    frame = with_cells_called_k(frame)
    if errors:
        frame = without_logarithms(frame, log_base, columns, notes)

    # Find the size and the groups.
    sizes = find_size(frame, Given(size, size_kind, dim, ratio), notes, errors=errors)
    keys, grouped = find_groups(frame, sizes, groups, notes)
    taken = {sizes.column.position, *(key.position for key in keys)}
    free = [column for column in frame.columns if column.position not in taken]

    # Find the errors, or the values.
    if columns:
        chosen = list(dict.fromkeys(frame.find(name, "--column") for name in columns))
        left_out = {column: "not among --column" for column in free if column not in chosen}
    else:
        left_out = reasons_to_ignore(free, frame, sizes, grouped, errors=errors)
        chosen = [column for column in free if column not in left_out]
    left_out |= skipped
    what = "errors" if errors else "values"
    roles = left_out | dict.fromkeys(chosen, f"taken for {what}") | {sizes.column: "the size"}
    if not chosen:
        raise frame.refusal(f"found no column of {what}.\n{_WAYS_IN}", roles)
    require_at_most(len(chosen) * len(grouped), "series")
    notes.append(f"the {what} are {listing(chosen)}")
    if left_out:
        notes.append("left out " + ", ".join(f"{column.name!r} ({why})" for column, why in left_out.items()))
    values = {column: values_in(column, frame, notes, errors=errors) for column in chosen}
    found = to_table(frame, sizes, keys, grouped, values, errors)

    # Test the guess.
    if errors and not columns:
        doubts = list(unread_errors(whole, grids[0].source)) if table is None and rows is None else []
        doubts += doubts_about(frame, chosen, found.series)
        if doubts:
            raise frame.refusal(f"{doubts[0]}.\n{_WAYS_IN}", roles)
    caveats = [] if lines is None and rows is None else ["only a part of the file was read"]
    doubtful = [column for column, why in left_out.items() if why in DOUBTFUL]
    if doubtful:
        caveats.append(f"left out {listing(doubtful)}")
    if sizes.doubt:
        caveats.append(f"warning: {sizes.doubt}")
    return replace(found, notes=tuple(notes), caveat="; ".join(caveats))


def _content(source: str | os.PathLike[str] | BinaryIO) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                return _content(file)
        data = source.read(MAXIMA["bytes"] + 1)
    except OSError as error:
        raise TableError(f"cannot read {source}: {error.strerror}") from None
    require_at_most(len(data), "bytes")
    return data
