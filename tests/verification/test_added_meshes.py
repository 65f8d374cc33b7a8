"""A study with `mesh.max_cells` adds meshes until it is decided."""

import json
import os

import pytest

import verification
from verification._solvers._interface import Cost

pytestmark = pytest.mark.usefixtures("solving_here")


def study(function, **mesh):
    return {
        "solver": {"callable": function},
        "mesh": {"cells": (4, 8, 16), **mesh},
        "gate": {"expect": {"e": 2}},
    }


def late(limit=None):
    """Order 2, which coarse meshes do not show. From `limit` on, the solver is killed."""

    def solve(cells):
        if cells == limit:
            os.kill(os.getpid(), 9)
        return {"e": 1 / (cells**2 + 100)}

    return solve


def test_an_inconclusive_study_adds_meshes_until_it_is_decided():
    assert verification.run(study(late()), jobs=1).assessment.verdict == "inconclusive"
    result = verification.run(study(late(), max_cells=4096), jobs=1)
    assert result.passed
    assert 32 <= result.errors.cells.max() < 512


def test_a_pass_on_added_meshes_must_hold_on_one_more(capsys):
    confirmed = verification.run(study(late(), max_cells=4096), jobs=1).errors.cells.max()
    short = verification.run(study(late(), max_cells=int(confirmed) // 2), jobs=1)
    assert short.passed and "an unconfirmed pass" in capsys.readouterr().err
    assert "an unconfirmed pass" in short.assessment.report.notes[0]
    assert "unconfirmed" in repr(short).splitlines()[-1]
    rates = json.loads((short.folder / "rates.json").read_text())
    assert "unconfirmed" in rates["caveat"] and rates["series"][0]["flags"] == ["unconfirmed"]
    assert '<skipped message="an unconfirmed pass"' in (short.folder / "junit.xml").read_text()

    def stalls(cells):
        return {"e": 1 / (min(cells, confirmed // 2) ** 2 + 100)}

    assert not verification.run(study(stalls, max_cells=4096), jobs=1).passed


def test_a_study_that_fails_adds_no_mesh():
    result = verification.run(study(lambda cells: {"e": 1 / cells}, max_cells=4096), jobs=1)
    assert (result.assessment.verdict, result.errors.cells.max()) == ("fail", 16)


@pytest.mark.parametrize(
    ("function", "most", "cost", "cause"),
    [
        (late(), 20, 0, "mesh.max_cells = 20 allows no"),
        (late(limit=32), 64, 0, "N = 32 ran out of memory"),
        (late(), 64, 1e18, "N = 32 is too large for memory"),
    ],
)
def test_the_limit_or_memory_ends_it_with_the_reason(monkeypatch, function, most, cost, cause):
    monkeypatch.setattr(
        "verification._solvers._function.Function.cost", lambda _, level: Cost(cost * (level.size > 16))
    )
    result = verification.run(study(function, max_cells=most), jobs=1)
    assert (result.assessment.verdict, result.broken) == ("inconclusive", False)
    assert cause in repr(result)
