"""The thermodynamic laws of mixtures."""

from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import mms

MIXTURE = mms.Mixture([1, 2.5], [[0, 0.7], [0.7, 0]], 1.3, 0.01, 0.02)
LIQUID = {"velocity": ["y", "x^2"], "mole_fractions": ["0.1 + 0.8*x"], "pressure": "y - 0.5"}
POINTS = np.random.default_rng(3).random((10, 2))


def test_margules_reduces_to_the_asymmetric_binary():
    A12, A21, V = 0.4498, 0.4952, np.array([0.6, 0.9])
    fields = mms.custom_solution(MIXTURE, mms.Margules(V, [[9, A12], [A21, 9]]), **LIQUID).evaluate(POINTS)
    x1 = 0.1 + 0.8 * POINTS[:, 0]
    x2 = 1 - x1
    x = np.stack([x1, x2], axis=1)
    log_gamma = np.stack([x2**2 * (A12 + 2 * (A21 - A12) * x1), x1**2 * (A21 + 2 * (A12 - A21) * x2)], axis=1)
    mu = np.outer(POINTS[:, 1] - 0.5, V) + 1.3 * (np.log(x) + log_gamma)
    assert_allclose(fields["chemical_potential"], mu, atol=1e-14, rtol=0)
    assert_allclose(fields["concentration"], x / (x @ V)[:, None], rtol=1e-14)


@pytest.mark.parametrize("species", [2, 3, 10])
def test_seeded_margules_mixtures_are_well_inside_the_one_phase_region(species):
    material = mms.general_solution(species, material="margules").material
    ideal = mms.IdealLiquid(material.molar_volumes)
    generator = np.random.default_rng(0)
    x, p = generator.dirichlet(np.ones(species), 2000), np.zeros(2000)
    step = generator.normal(size=x.shape)
    step -= step.mean(axis=1, keepdims=True)
    curvature, ideal_curvature = (
        (law.closed_form(x + 1e-30j * step, p, 1.0)[0].imag * step).sum(axis=1) for law in (material, ideal)
    )
    assert (curvature > 0.4 * ideal_curvature).all()


@dataclass(frozen=True)
class HardSpheres(mms.Material):
    name = "hard-spheres"
    gaseous = True
    covolume: float

    def gibbs_energy(self, program, x, p, RT):
        b = program.define("covolume", self.covolume, "b")
        return RT * sp.log(p / RT) + b * p + sum(RT * x_i * sp.log(x_i) for x_i in x)

    def pressure(self, total_concentration, RT):
        return RT / (1 / total_concentration - self.covolume)

    def closed_form(self, x, p, RT):
        return RT * np.log(x * p[:, None] / RT) + self.covolume * p[:, None], RT / p + self.covolume


def test_a_new_material_needs_only_its_class():
    gas = mms.custom_solution(MIXTURE, HardSpheres(0.1), velocity=[3, 4], concentrations=["1 + x", "1 + y"])
    assert max(mms.self_check(gas).values()) < 1e-12
    # κ = (1 − b c_T)² / (RT c_T) is largest at c_T = 2.
    assert mms.viscous_length(gas) == pytest.approx(0.01 * 5 * 0.8**2 / (1.3 * 2))
