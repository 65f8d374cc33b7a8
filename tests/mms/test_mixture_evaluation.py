"""Evaluating a mixture's solution: shapes, memory, cost and refusals."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mms

POINTS = np.random.default_rng(2).random((50, 2))


def test_shapes_put_the_point_first_then_species_then_direction():
    solution, (n, d) = mms.general_solution(4, dimension=3), (4, 3)
    shapes = {
        (): ["pressure", "density"],
        (n,): ["concentration", "chemical_potential", "reaction_rate"],
        (d,): ["velocity", "body_force", "pressure_gradient", "stress_divergence", "mass_flux"],
        (d, d): ["stress"],
        (n, d): ["species_velocity", "driving_force", "chemical_potential_gradient", "molar_flux"],
    }
    for m in (0, 5):
        found = {name: values.shape for name, values in solution.evaluate(np.zeros((m, d))).items()}
        assert found == {name: (m, *shape) for shape, names in shapes.items() for name in names}


def test_many_points_need_little_memory_beyond_the_result():
    solution, points = mms.general_solution(4), np.random.default_rng(0).random((100_001, 2))
    few = solution.evaluate(points[::10_000], ["reaction_rate"])
    tracemalloc.start()
    many = solution.evaluate(points, ["reaction_rate"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(many) == ["reaction_rate"]
    assert_allclose(many["reaction_rate"][::10_000], few["reaction_rate"], rtol=0, atol=1e-14)
    assert peak < many["reaction_rate"].nbytes + 6e6


def test_a_used_solution_can_be_sent_to_another_process():
    solution = mms.general_solution(2, material="margules")
    expected = solution.evaluate(POINTS)
    for name, values in pickle.loads(pickle.dumps(solution)).evaluate(POINTS).items():
        assert_array_equal(values, expected[name])


@pytest.mark.parametrize(
    ("points", "names", "message"),
    [
        ([0.5, 0.5], None, r"shape \(m, 2\)"),
        ([[0, 0, 0]], None, r"shape \(m, 2\)"),
        ([[0, 0], [0]], None, "points"),
        ([[0, np.nan]], None, "finite"),
        ([[0, 0]], ["program"], "unknown field 'program'"),
    ],
)
def test_evaluate_refuses_bad_arguments(points, names, message):
    with pytest.raises(mms.InputError, match=message):
        mms.general_solution(2).evaluate(points, names)


def test_the_work_per_point_grows_no_faster_than_the_cube_of_the_species():
    small, large = (mms.export(mms.general_solution(n), "c").count("*") for n in (4, 12))
    assert large < 3**3 * small
