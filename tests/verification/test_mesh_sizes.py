"""The h of an unstructured mesh is measured, and that of a structured one is 1/cells."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from in_process import assessed_once

from verification._gate._sizes import is_unstructured
from verification._solvers._interface import Outcome

pytestmark = pytest.mark.usefixtures("solving_here")
HEAT = {
    "kind": "pde",
    "dimension": 1,
    "fields": {"u": "sin(3*x + 2*t)"},
    "equations": {"f": "diff(u, t) - 0.1*laplacian(u)"},
}


def scattered(counts):
    """A solver of order 2 whose meshes have these numbers of cells to a side, whatever it is asked for."""

    def solver(cells, solution):
        x = (np.arange(counts[cells]) + 0.5) / counts[cells]
        return {"points": x, "weights": 1 / len(x), "u": solution.value("u", x) + len(x) ** -2.0}

    return solver


def test_the_size_of_unstructured_meshes_is_measured():
    counts = {8: 7, 16: 19, 32: 41, 64: 68}
    found = assessed_once(scattered(counts), solution=HEAT, gate={"expect": {"u": 2}, "probes": False})
    assert found.passed and found.judgements[0].series.h == pytest.approx([1 / n for n in counts.values()])
    assert found.judgements[0].pairwise == pytest.approx([2] * 3) and "mean spacing" in found.report.notes[0]


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 5), st.lists(st.integers(-1, 1), min_size=1, max_size=3), st.integers(4, 9))
def test_structured_meshes_and_refinement_in_some_directions_keep_their_h(each, extras, first):
    def solves(count):
        return {n: Outcome(spacing=count(n) ** (-1 / len(extras))) for n in first * 2 ** np.arange(4)}

    assert not is_unstructured(solves(lambda n: np.prod(each * n + np.array(extras)) / 3.0))
    assert not is_unstructured(solves(lambda n: each * float(n) ** (len(extras) - 1)))
