"""What the tests of the table reader share."""

import io
from pathlib import Path

import pytest

from reports import TableError, judge, read_table

FOLDER = Path(__file__).with_name("tables")


def read(text, **options):
    return read_table(io.BytesIO(text.encode()), **options)


def refusal(text, **options):
    with pytest.raises(TableError) as caught:
        read(text, **options)
    return caught.value


def last_rates(table):
    return {series.name: round(judge(series).pairwise[-1], 2) for series in table.series}
