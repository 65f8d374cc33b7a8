"""The paper's solution, against its closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mms

POINTS = np.random.default_rng(1).random((20, 2))


@pytest.mark.parametrize(("species", "amplitude", "RT"), [(2, 1.0, 1.0), (3, 1.0, 1.0), (7, 40.0, 2.5)])
def test_fields_are_the_papers_closed_forms(species, amplitude, RT):
    solution = mms.paper_solution(species, amplitude=amplitude, RT=RT)
    x, y = POINTS.T
    D = 0.5 + np.arange(1, species + 1) / 4
    g = amplitude / 5 * x * y * (1 - x) * (1 - y)
    grad_g = amplitude / 5 * np.stack([(1 - 2 * x) * y * (1 - y), (1 - 2 * y) * x * (1 - x)], axis=1)
    laplacian = -2 * amplitude / 5 * (x * (1 - x) + y * (1 - y))
    c = np.exp(np.outer(g, 1 / D))
    expected = {
        "concentration": c,
        "chemical_potential": RT * np.outer(g, 1 / D),
        "pressure": RT * c.sum(axis=1),
        "species_velocity": D[:, None] * grad_g[:, None],
        "velocity": (c @ D / c.sum(axis=1))[:, None] * grad_g,
        "reaction_rate": c * ((grad_g**2).sum(axis=1)[:, None] + np.outer(laplacian, D)),
    }
    for name, values in solution.evaluate(POINTS, expected).items():
        assert_allclose(values, expected[name], rtol=1e-12, atol=1e-14, err_msg=name)
    assert max(mms.self_check(solution).values()) < 1e-13


def test_defaults_are_the_papers_parameters():
    D = np.array([0.75, 1.0, 1.25])
    assert mms.paper_solution().mixture == mms.Mixture([1, 1, 1], np.outer(D, D), 1, 0.1, 0.1)


def test_the_general_construction_recovers_the_papers_species_velocities():
    paper = mms.paper_solution(2)
    c = [f"exp(x*y*(1-x)*(1-y)/5/{D})" for D in (0.75, 1)]
    mean = f"(0.75*{c[0]} + {c[1]})/({c[0]} + {c[1]})"
    velocity = [f"{mean}*(1-2*x)*y*(1-y)/5", f"{mean}*(1-2*y)*x*(1-x)/5"]
    typed = mms.custom_solution(paper.mixture, mms.IdealGas(), concentrations=c, velocity=velocity)
    expected = paper.evaluate(POINTS)
    for name, values in typed.evaluate(POINTS).items():
        assert_allclose(values, expected[name], rtol=0, atol=1e-14, err_msg=name)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("species", 1),
        ("species", 2.5),
        ("species", 10**9),
        ("amplitude", 1e9),
        ("amplitude", float("nan")),
        ("RT", 0),
        ("shear_viscosity", -1),
        ("bulk_viscosity", "0.1"),
    ],
)
def test_a_bad_argument_is_named(key, value):
    with pytest.raises(mms.InputError, match=key):
        mms.paper_solution(**{key: value})
