"""Pose a manufactured solution as a problem for the solver, and measure the solver's errors."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mms
import sosm
from verification._norms import EXACT_FIELDS, error_norms


def solver_material(exact: mms.Solution) -> sosm.Material:
    """The solver's own statement of the same material. Only its name and parameters cross over."""
    material: Any = exact.material
    return getattr(sosm, type(material).__name__)(**asdict(material))


class Manufactured:
    """An exact solution on one mesh."""

    def __init__(self, exact: mms.Solution, mesh: Any) -> None:
        self._exact, self._mesh = exact, mesh
        self._values: dict[str, NDArray[np.float64]] = {}
        self._points: NDArray[np.float64] | None = None

    def _at(self, points: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """The fields at the cells' quadrature points, which the sources and the errors share."""
        if self._points is None or not np.array_equal(points, self._points):
            names = (*EXACT_FIELDS, "body_force", "reaction_rate", "concentration")
            self._points, self._values = points, self._exact.evaluate(points, names)
        return self._values

    def problem(self, family: sosm.Family) -> sosm.Problem:
        """The problem that the exact solution solves. Only the means of its fields are given away."""
        from sosm._spaces import cell_quadrature

        exact, cells = self._exact, cell_quadrature(self._mesh, family)
        volume = cells.integrate(np.ones_like(cells.weights))
        mean = {
            name: cells.integrate(self._at(cells.coordinates)[name]) / volume
            for name in ("chemical_potential", "pressure", "concentration")
        }
        return sosm.Problem(
            mesh=self._mesh,
            mixture=sosm.Mixture(**asdict(exact.mixture)),
            material=solver_material(exact),
            molar_flux=lambda x: exact.evaluate(x, ["molar_flux"])["molar_flux"],
            body_force=lambda x: self._at(x)["body_force"],
            reaction_rate=lambda x: self._at(x)["reaction_rate"],
            closure=sosm.MeanPotentials(mean["chemical_potential"]),
            mean_pressure=float(mean["pressure"]),
            initial_concentrations=mean["concentration"],
        )

    def errors(self, solution: "sosm.Solution") -> dict[str, float]:
        computed = solution.samples()
        masses = np.asarray(self._exact.mixture.molar_masses)
        return error_norms(computed, self._at(computed["points"]), masses, self._mesh.comm.allreduce)
