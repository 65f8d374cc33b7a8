"""Pose a manufactured solution as a problem for the solver."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

import mms
import sosm
from verification._arrays import Array, Samples
from verification._meshes._sequences import build_mesh, measure, triangulate
from verification._solvers._builtin._norms import EXACT_FIELDS, squared_errors
from verification._solvers._builtin._units import Units
from verification._study._exact import mixture_solution
from verification._study._settings import BuiltInSetting

_COMPLEX_STEP = 1e-40
_UNRESOLVED = 1e-3
"""An imbalance above this share of a species' sources is taken off here, before the solver can refuse it."""
_CLOSURES_ON_A_SIDE = ("boundary-composition", "free-outflow")


def solver_material(exact: mms.Solution) -> sosm.Material:
    """The solver's own statement of the same material. Only its name and parameters cross over."""
    material: Any = exact.material
    return getattr(sosm, type(material).__name__)(**asdict(material))


class Manufactured:
    """A setting's exact solution on one mesh, and the `problem` that it solves.

    Of its fields, only the integrals that the closure needs are given away.
    """

    def __init__(
        self, setting: BuiltInSetting, size: int, alter: Callable[[sosm.Problem], sosm.Problem] = lambda p: p
    ) -> None:
        posing = setting.problem
        self.exact = mixture_solution(setting)
        d = self.exact.dimension
        self._posing = posing
        self._gives_density = setting.discretization.gives_density
        self._last: tuple[Array, Samples] | None = None
        self._sides: sosm.Triangulation | None = None
        """The mesh with its sides named, if the problem needs their names."""
        if posing.units == "si" or posing.fluxes == "by-marker" or posing.closure in _CLOSURES_ON_A_SIDE:
            self._sides = triangulate(setting.mesh, size, d)
            self._markers = {name: k for k, name in enumerate(self._sides.boundaries, 1)}
            self.mesh = self._sides.to_firedrake(self._markers)
        else:
            self.mesh = build_mesh(setting.mesh, size, d)
        self.volume, self.h = measure(self.mesh)
        self.problem = alter(self._pose(sosm.Spaces(self.mesh, setting.family, self.exact.species)))
        self.units = Units(stress=posing.pressure_scale)
        if posing.units == "si":
            self.units = Units.of(sosm.Scales.of(self.problem), self.problem)

    def squared_errors(self, computed: Samples) -> dict[str, Array]:
        """The squared errors at each point, from samples in the exact solution's units."""
        return squared_errors(
            computed, self._at(computed["points"]), np.asarray(self.exact.mixture.molar_masses)
        )

    def in_solver_units(self, points: Array, names: Iterable[str]) -> dict[str, Array]:
        """Exact fields at points of the solver's mesh. The velocity's gradient is by a complex step."""
        names = set(names)
        points = self.units.length * points
        fields = self.exact.evaluate(points, sorted(names - {"velocity_gradient"}))
        if "velocity_gradient" in names:
            step = _COMPLEX_STEP * self.units.length
            columns = []
            for axis in np.eye(points.shape[1]):
                velocity = self.exact.evaluate(points + 1j * step * axis, "velocity")["velocity"]
                columns.append(velocity.imag / step)
            fields["velocity_gradient"] = np.stack(columns, axis=-1)
        return self.units.to_solver(fields)

    def _at(self, points: Array) -> Samples:
        """The fields at the cells' quadrature points, which the sources and the errors share."""
        if self._last is None or not np.array_equal(points, self._last[0]):
            self._last = points, self.exact.evaluate(points, (*EXACT_FIELDS, "body_force", "reaction_rate"))
        return self._last[1]

    def _mean(self, weights: Array, values: Array) -> Array:
        total = self.mesh.comm.allreduce
        return total(weights @ values) / total(weights.sum())

    def _pose(self, spaces: "sosm.Spaces") -> sosm.Problem:
        """The problem: in SI units on the named mesh, or else with its stresses in `pressure_scale`."""
        exact = self.exact
        scale = self._posing.pressure_scale
        inside = self._at(spaces.cells.coordinates)
        mean = {
            name: self._mean(spaces.cells.weights, inside[name])
            for name in ("chemical_potential", "pressure", "concentration")
        }
        outlet = self._outlet(spaces) if self._posing.closure in _CLOSURES_ON_A_SIDE else ""
        excess = self._unresolved(spaces)
        closure = self._closure(spaces, mean, outlet)
        decoy = self._decoy(spaces, outlet) if isinstance(closure, sosm.FreeOutflow) else None
        mixture = sosm.Mixture(**asdict(exact.mixture))
        return sosm.Problem(
            mesh=self._sides if self._posing.units == "si" else self.mesh,
            mixture=replace(
                mixture,
                shear_viscosity=mixture.shear_viscosity / scale,
                bulk_viscosity=mixture.bulk_viscosity / scale,
            ),
            material=solver_material(exact),
            molar_flux=self._on_boundary("molar_flux", decoy),
            body_force=lambda x: self._at(x)["body_force"] / scale,
            reaction_rate=lambda x: self._at(x)["reaction_rate"] - excess,
            closure=closure,
            mean_pressure=float(mean["pressure"]) / scale,
            initial_concentrations=mean["concentration"],
            pressure_scale=scale,
            inflow_density=self._on_boundary("density") if self._gives_density else None,
        )

    def _unresolved(self, spaces: "sosm.Spaces") -> Array:
        """The mean source that quadrature leaves unbalanced, where the solver would take it for bad data."""
        total = self.mesh.comm.allreduce
        indices, normals = spaces.facets.boundary()
        flux = self.exact.evaluate(spaces.facets.coordinates[indices], "molar_flux")["molar_flux"]
        rate = self._at(spaces.cells.coordinates)["reaction_rate"]
        weights = spaces.cells.weights
        excess = total(weights @ rate - np.einsum("kia,ka->i", flux, normals))
        large = np.abs(excess) > _UNRESOLVED * total(weights @ np.abs(rate))
        return np.where(large, excess, 0.0) / self.volume

    def _closure(self, spaces: "sosm.Spaces", mean: Samples, outlet: str) -> Any:
        """The closure that the setting names, with the values that the exact solution gives it."""
        if self._posing.closure == "mean-potentials":
            return sosm.MeanPotentials(mean["chemical_potential"])
        if self._posing.closure == "total-moles":
            return sosm.TotalMoles(mean["concentration"] * self.volume)
        indices, normals = spaces.facets.boundary(self._markers[outlet])
        fields = self.exact.evaluate(spaces.facets.coordinates[indices], ("mass_flux", "concentration"))
        c = fields["concentration"]
        free = self._posing.closure == "free-outflow"
        if free:
            weights = (fields["mass_flux"] * normals).sum(axis=1).clip(min=0)
        else:
            weights = np.linalg.norm(normals, axis=1)
        total = float(self._mean(weights, c.sum(axis=1))) if self.exact.material.gaseous else None
        if free:
            return sosm.FreeOutflow(self._marker(outlet), total)
        mole_fractions = self._mean(weights, c / c.sum(axis=1)[:, None])
        return sosm.BoundaryComposition(self._marker(outlet), mole_fractions, total)

    def _outlet(self, spaces: "sosm.Spaces") -> str:
        """The side through which most mass leaves."""
        flux = self.exact.evaluate(spaces.facets.coordinates, "mass_flux")["mass_flux"]

        def outflow(side: str) -> float:
            indices, normals = spaces.facets.boundary(self._markers[side])
            return self.mesh.comm.allreduce(np.vdot(flux[indices], normals))

        return max(self._markers, key=outflow)

    def _decoy(self, spaces: "sosm.Spaces", outlet: str) -> Callable[[Array], Array]:
        """A flux that a free outflow has to ignore, as it moves no mass, and no species on the whole.

        With the exact flux alone, a solver that imposed it there would pass too.
        """
        from scipy.spatial import KDTree

        masses = np.asarray(self.exact.mixture.molar_masses)
        indices, normals = spaces.facets.boundary(self._markers[outlet])
        points = spaces.facets.coordinates[indices]
        fields = self.exact.evaluate(points, ("concentration", "velocity"))
        # The first two species trade a tenth of the lesser one's mass flux, one way and then the other.
        flux = (masses * fields["concentration"])[:, :2].min(axis=1)[:, None] * fields["velocity"]
        shares = np.append([0.1, -0.1], np.zeros(len(masses) - 2)) / masses
        leaving = (flux * normals).sum(axis=1).clip(min=0)
        position = points.sum(axis=1) / self.volume ** (1 / self.exact.dimension)
        profile = np.where(leaving > 0, position - self._mean(leaving, position), 0.0)
        values = np.einsum("k,i,ka->kia", profile, shares, flux)
        # The tree gives a point that is none of the side's the index after the last, and so this row of 0.
        values = np.concatenate([values, np.zeros((1, *values.shape[1:]))])
        tree = KDTree(points)
        return lambda x: values[tree.query(x, distance_upper_bound=1e-6 * self.h)[1]]

    def _marker(self, side: str) -> int | str:
        return side if self._posing.units == "si" else self._markers[side]

    def _on_boundary(self, field: str, added: Callable[[Array], Array] | None = None) -> Any:
        """A field for the whole boundary, or for each side that is not a wall."""

        def everywhere(points: Array) -> Array:
            return self.exact.evaluate(points, field)[field] + (added(points) if added else 0)

        def only_near(corners: Array) -> Callable[[Array], Array]:
            """The field, but zero beyond the side's bounding box, so that it is wrong on another side."""
            slack = 1e-6 * self.h
            low = corners.min(axis=(0, 1)) - slack
            high = corners.max(axis=(0, 1)) + slack

            def near(points: Array) -> Array:
                values = everywhere(points)
                values[np.any((points < low) | (points > high), axis=1)] = 0
                return values

            return near

        if self._sides is None or self._posing.fluxes == "whole":
            return everywhere
        # A side is a wall if the field is zero at three random points of each of its facets.
        barycentric = np.random.default_rng(0).dirichlet(np.ones(self.exact.dimension), 3)
        by_marker = {}
        for side in self._markers:
            corners = self._sides.surface(side).corners
            if everywhere(np.concatenate(barycentric @ corners)).any():
                by_marker[self._marker(side)] = only_near(corners)
        return by_marker
