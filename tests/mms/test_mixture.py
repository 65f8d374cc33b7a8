"""The record of a mixture's properties."""

import numpy as np
import pytest

import mms

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)


def test_records_are_hashable_and_ignore_the_diagonal():
    same = mms.Mixture(np.array([1, 2.5]), [[np.nan, 0.7], [0.7, -3]], 1.3, 0.01, 0.02)
    assert {same, MIXTURE} == {MIXTURE}
    assert len({mms.Margules([1, 2], [[d, 1], [2, d]]) for d in (0, 5)}) == 1


@pytest.mark.parametrize(
    ("masses", "diffusivities", "message"),
    [
        ([1], [[0]], "molar_masses needs one entry for each of 2 to"),
        ([1, -2], [[0, 1], [1, 0]], r"molar_masses\[1\] must be positive"),
        ([1, True], [[0, 1], [1, 0]], r"molar_masses\[1\] must be a number"),
        ([1, 2], [[0, 0.7], [0.8, 0]], r"diffusivities\[0\]\[1\] is 0.7 and diffusivities\[1\]\[0\] is 0.8"),
        ([1, 2], [[0, 0], [0, 0]], r"diffusivities\[0\]\[1\] must be positive"),
        ([1, 2], [[0, 1], [1]], r"diffusivities\[1\] needs 2"),
        ([1, 2], [[0, 1], [np.inf, 0]], r"diffusivities\[1\]\[0\] must be finite"),
    ],
)
def test_a_bad_mixture_is_named(masses, diffusivities, message):
    with pytest.raises(mms.InputError, match=message):
        mms.Mixture(masses, diffusivities, 1, 1, 1)
