"""The discrete inf-sup constant."""

import numpy as np
import pytest
from scipy.linalg import eigh

import sosm
from sosm._solvers._stability import _assemble
from verification._solvers._builtin._manufactured import Manufactured
from verification._study._loading import load_study


def test_the_inf_sup_constant_is_that_of_a_dense_eigenproblem():
    (setting,) = load_study({"solution": {"kind": "general"}}).settings
    problem = Manufactured(setting, 2).problem
    forms = sosm.linearize(problem, sosm.Discretization())
    operator, gram = (_assemble(forms, form).toarray() for form in (forms.operator, forms.inner_product))
    sizes = np.sort(np.abs(eigh(operator, gram, eigvals_only=True)))
    assert sizes[3] < 1e-10  # the constants in three potentials and the pressure
    assert sosm.inf_sup_constant(problem) == pytest.approx(sizes[4], rel=1e-3)
