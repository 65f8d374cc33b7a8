from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings, strategies as st

from sosm._solvers._anderson import Anderson


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 5), st.integers(0, 10**6), st.floats(0.3, 1))
def test_mixing_solves_a_linear_map_on_which_plain_iteration_diverges(size, seed, relaxation):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    matrix, shift = basis * rng.uniform(-3, -1.1, size) @ basis.T, rng.normal(size=size)
    mixer = Anderson(size, relaxation, np.ones(size), SimpleNamespace(allreduce=lambda value: value))
    x = np.zeros(size)
    for _ in range(2 * size + 2):
        x = mixer.mix(x, matrix @ x + shift)
    np.testing.assert_allclose(matrix @ x + shift, x, atol=1e-7)
