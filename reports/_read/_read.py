"""The steps of reading a table, in order."""

import io
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast, get_args

from reports._read import _limits
from reports._read._columns import to_frame
from reports._read._formats import Format, read_grids
from reports._read._groups import find_groups
from reports._read._kinds import SizeKind
from reports._read._layout import choose_block
from reports._read._numbers import DecimalMark
from reports._read._records import TableError, listing
from reports._read._roles import DOUBTFUL, reasons_to_ignore
from reports._read._sizes import Given, doubt_about, find_size
from reports._read._table import Table, to_table

_LARGEST_RETRIED = 2**18
"""Of a larger file, a refusal does not wait for the further readings that a complete set of options takes."""

_READING = ("the size", "the errors", "the values")
_Reader = TypeVar("_Reader", bound=Callable[..., Table])


def _with_likeliest_reading(read: _Reader) -> _Reader:
    """Give a refusal all the options that it takes to read the table, or none if none are found."""

    @wraps(read)
    def reader(source: str | os.PathLike[str] | BinaryIO, **options: Any) -> Table:
        data = _content(source)
        try:
            return read(io.BytesIO(data), **options)
        except TableError as error:
            refusal, guess = str(error), error.options
        chosen: dict[str, Any] = {}
        while guess and not guess.keys() & chosen.keys() and len(data) <= _LARGEST_RETRIED:
            chosen |= guess
            try:
                notes = read(io.BytesIO(data), **options | chosen).notes
            except TableError as error:
                guess = error.options
            else:
                reading = "; ".join(note for note in notes if note.startswith(_READING))
                raise TableError(f"{refusal}\nIn the likeliest reading, {reading}", **chosen)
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
) -> Table:
    """Read a convergence table from a path or a binary stream. Raises `TableError` rather than guess.

    The options are those of `sosm rates`. With `errors=False` the columns are computed values, as for
    `gci`, and keep their signs.
    """
    for option, value, allowed in (
        ("--size-kind", size_kind, get_args(SizeKind)),
        ("--format", format, get_args(Format)),
        ("--decimal", decimal, get_args(DecimalMark)),
        ("--dim", dim, (1, 2, 3, 4)),
    ):
        if value is not None and value not in allowed:
            raise TableError(f"{option} is {value!r}; it must be one of {', '.join(map(str, allowed))}")
    if not 1 < ratio <= 100:
        raise TableError(f"--ratio is {ratio}; it must be above 1 and at most 100")
    notes: list[str] = []
    grids = read_grids(_content(source), format, encoding, notes)
    frame = to_frame(choose_block(grids, table, size, limits=not errors), decimal, notes)
    skipped = {frame.find(name, "--skip"): "--skip" for name in skip}
    frame = replace(frame, columns=tuple(c for c in frame.columns if c not in skipped))
    given = Given(size, size_kind, dim, ratio)
    sizes = find_size(frame, given, notes, errors=errors)
    notes.append(f"the size is {sizes.column.name!r}: {sizes.description}")
    keys, rows = find_groups(frame, sizes, groups, notes)
    if keys:
        notes.append(f"the rows form {len(rows)} groups, by {listing(keys)}")
    taken = {sizes.column.position, *(key.position for key in keys)}
    free = [c for c in frame.columns if c.position not in taken]
    if columns:
        chosen = list(dict.fromkeys(frame.find(name, "--column") for name in columns))
        reasons = {c: "not among --column" for c in free if c not in chosen}
    else:
        reasons = reasons_to_ignore(free, frame, sizes, rows, errors=errors)
        chosen = [c for c in free if c not in reasons]
    ignored = [f"{c.name!r} ({reason})" for c, reason in (reasons | skipped).items()]
    what = "errors" if errors else "values"
    if not chosen:
        besides = ", ".join([f"{sizes.column.name!r} (the size)", *ignored])
        numeric = [frame.reference(c) for c in free if None not in c.numbers and not c.whole]
        raise TableError(
            f"found no column of {what} besides {besides}; name one with --column", columns=numeric[:1]
        )
    _limits.require(len(chosen) * len(rows), _limits.SERIES, "series")
    notes.append(f"the {what} are {listing(chosen)}")
    if ignored:
        notes.append(f"left out {', '.join(ignored)}")
    found = to_table(frame, sizes, keys, rows, chosen, notes, errors=errors)
    doubtful = [c for c, reason in reasons.items() if reason in DOUBTFUL]
    doubt = doubt_about(sizes, given)
    caveats = (f"left out {listing(doubtful)}" if doubtful else "", doubt and f"warning: {doubt}")
    series = tuple(replace(each, doubt=doubt) for each in found.series)
    return replace(found, series=series, caveat="; ".join(filter(None, caveats)))


def _content(source: str | os.PathLike[str] | BinaryIO) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                data = file.read(_limits.BYTES + 1)
        else:
            data = source.read(_limits.BYTES + 1)
    except OSError as error:
        raise TableError(f"cannot read {source}: {error.strerror}") from None
    _limits.require(len(data), _limits.BYTES, "bytes")
    return data
