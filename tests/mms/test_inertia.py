"""The inertia of a mixture."""

import numpy as np
import sympy as sp
from numpy.testing import assert_allclose

import mms

x, y = sp.symbols("x y")


def at(expression, **point):
    return np.array(sp.Array(expression).subs(point).tolist(), dtype=float)


def test_inertia_adds_the_flux_of_momentum_to_a_mixtures_body_force():
    fields = {"concentrations": ["1 + x*y", "2 + sin(x)"], "velocity": ["cos(y)", "x*y"]}
    mixture = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
    plain, moving = (
        mms.custom_solution(mixture, mms.IdealGas(), **fields, inertia=on) for on in (False, True)
    )
    rho, v = 1 + x * y + 2.5 * (2 + sp.sin(x)), (sp.cos(y), x * y)
    added = [((rho * v_k * v[0]).diff(x) + (rho * v_k * v[1]).diff(y)) / rho for v_k in v]
    forces = [solution.value("body_force", [0.3, 0.8]) for solution in (plain, moving)]
    assert_allclose(forces[1] - forces[0], at(added, x=0.3, y=0.8), rtol=1e-12)
    assert mms.self_check(moving)["stokes"] < 1e-13
    assert "- div(rho v v) = -rho f" in mms.export(moving, "c")
