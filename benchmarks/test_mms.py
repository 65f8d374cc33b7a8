"""The cost of manufactured solutions, in CPU time."""

import time

import numpy as np
import pytest
from sympy.core.cache import clear_cache

import mms

SIZES = pytest.mark.parametrize("species", [2, 5, 10, 20])
MATERIALS = pytest.mark.parametrize("material", ["ideal-gas", "margules"])


@MATERIALS
@SIZES
@pytest.mark.benchmark(group="mms: derive every field", timer=time.process_time)
def test_derivation(benchmark, species, material):
    def derive():
        solution = mms.general_solution(species, material=material)
        solution.evaluate([[0.5, 0.5]])
        return solution

    solution = benchmark.pedantic(derive, setup=clear_cache, rounds=3)
    assert max(mms.self_check(solution).values()) < 1e-12


@MATERIALS
@SIZES
@pytest.mark.benchmark(group="mms: evaluate every field at 100,000 points", timer=time.process_time)
def test_evaluation(benchmark, species, material):
    solution = mms.general_solution(species, material=material)
    points = np.random.default_rng(0).random((100_000, 2))
    solution.evaluate(points[:1])
    fields = benchmark.pedantic(solution.evaluate, (points,), rounds=3)
    assert fields["reaction_rate"].shape == (100_000, species)
