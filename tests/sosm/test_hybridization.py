"""The iterative solver for large 3D systems, tried on small ones."""

import numpy as np
import pytest

import sosm
from sosm._solvers._linear._hybridization import Hybridization
from verification._solvers._builtin._manufactured import Manufactured
from verification._study._loading import load_study


def solve(cells, **problem):
    study = {
        "solution": {"kind": "general", "dimension": 3},
        "discretization": {"family": "afw2"},
        "problem": problem,
    }
    posed = Manufactured(load_study(study).settings[0], cells)
    return sosm.solve(posed.problem, sosm.Discretization("afw2"))


@pytest.fixture
def hybridize(monkeypatch):
    """Returns the list that receives the iterations of each linear solve."""

    def start():
        counts, original = [], Hybridization.solve

        def counted(self, *arguments):
            solved = original(self, *arguments)
            counts.append(self._krylov.getIterationNumber())
            return solved

        monkeypatch.setattr("sosm._solvers._linear._hybridization._MAX_FACTORED", 0)
        monkeypatch.setattr(Hybridization, "solve", counted)
        return counts

    return start


def assert_same(solution, direct):
    assert len(solution.history) <= len(direct.history) + 1
    for name, values in direct.samples().items():
        np.testing.assert_allclose(solution.samples()[name], values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("scale", [1.0, 0.3], ids=["symmetric", "unsymmetric"])
def test_it_gives_the_direct_solution_in_few_iterations(hybridize, scale):
    direct = solve(3, pressure_scale=scale)
    counts = hybridize()
    assert_same(solve(3, pressure_scale=scale), direct)
    assert 0 < max(counts) <= 12


def test_a_stalled_iteration_gives_way_to_factors(hybridize, monkeypatch):
    direct = solve(2)
    hybridize()
    monkeypatch.setattr("sosm._solvers._linear._hybridization._MAX_ITERATIONS", 1)
    with pytest.warns(UserWarning, match="stalled"):
        assert_same(solve(2), direct)


def test_cells_as_stiff_as_a_fine_meshs_cost_no_steps(hybridize, monkeypatch):
    monkeypatch.setattr("sosm._solvers._linear._condensation._PENALTY", 1e-6)
    direct = solve(3)
    hybridize()
    assert_same(solve(3), direct)


def test_petscs_options_set_the_tolerance_and_the_most_iterations(hybridize):
    options, counts = sosm.load_firedrake().PETSc.Options("sosm_"), hybridize()
    solve(2)
    usual = max(counts)
    try:
        options["ksp_rtol"] = 1e-8
        solve(2)
        assert max(counts) > usual
        options["ksp_max_it"] = 1
        with pytest.warns(UserWarning, match="stalled"):
            solve(2)
    finally:
        del options["ksp_rtol"], options["ksp_max_it"]
