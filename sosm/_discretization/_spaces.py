"""The finite element spaces of a family on a mesh, and tuples of fields in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sosm._discretization._points import CellQuadrature, FacetQuadrature
from sosm._exceptions import InputError
from sosm._firedrake import Expr, fd
from sosm._model._families import Family
from sosm._model._mixture import Array

THETA = ("mu", "p", "tau")
"""The fields of the paper's space Θ. The others, in Q, are local to a cell."""


@dataclass(frozen=True)
class Fields:
    """A trial, test or solution tuple. An absent field is zero, which picks one block out of a form."""

    mu: Expr
    """The chemical potentials μ_i, of shape (n,) for n species."""
    grad_mu: Expr
    """∇μ_i, of shape (n, d)."""
    p: Expr
    grad_p: Expr
    tau: Expr
    """The viscous stress τ, of shape (d, d). The whole stress is τ − pI."""
    div_tau: Expr
    v_species: Expr
    """The velocity v_i of each species, of shape (n, d)."""
    v: Expr
    """The mass-average velocity, of shape (d,)."""
    rotation: Expr
    """The multiplier that makes a weakly symmetric stress symmetric."""


def cell_quadrature(mesh: Any, family: Family) -> CellQuadrature:
    """A rule that is exact for the square of the leading error term, one degree above the richest space."""
    stress = family._element
    degree = 2 * max(stress.degree, family.potential, family.velocity, 2) + 2
    return CellQuadrature(mesh, degree, split=stress.macro)


class Spaces:
    """One space per field, with all species in a single vector- or tensor-valued space."""

    def __init__(self, mesh: Any, family: Family, species: int) -> None:
        d = mesh.geometric_dimension
        stress = family._element
        if not mesh.ufl_cell().is_simplex or d != mesh.topological_dimension:
            raise InputError("the mesh must consist of triangles in the plane, or of tetrahedra")
        if not all(mesh.comm.allgather(mesh.cell_set.size)):
            raise InputError(f"the mesh has too few cells for {mesh.comm.size} MPI ranks")
        if d not in family.dimensions:
            raise InputError(f"the family {family.name} does not exist in {d}D")
        self.mesh = mesh
        self.family = family
        self.species = species
        self.dimension = d
        # Without symmetry the element is a vector's, and each row of the stress takes a copy.
        stress_space = fd.FunctionSpace if stress.symmetric else fd.VectorFunctionSpace
        self.of = {
            "mu": fd.VectorFunctionSpace(mesh, "CG", family.potential, dim=species),
            "p": fd.FunctionSpace(mesh, "CG", family.pressure),
            "tau": stress_space(mesh, stress.firedrake_name, stress.degree),
            "v_species": fd.TensorFunctionSpace(mesh, "DG", family.species_velocity, shape=(species, d)),
            "v": fd.VectorFunctionSpace(mesh, "DG", family.velocity),
        }
        """The space of "mu", "p", "tau", "v_species" and "v", and of "rotation" if symmetry is weak."""
        if not stress.symmetric:
            self.of["rotation"] = fd.VectorFunctionSpace(mesh, "DG", stress.degree - 1, dim=d * (d - 1) // 2)
        self.cells = cell_quadrature(mesh, family)
        """The quadrature points of the cells."""
        self.facets = FacetQuadrature(mesh, self.cells.degree)
        """The quadrature points of the facets. Only those on the boundary are used."""
        self.dS = fd.dS(domain=mesh, degree=2 * family.pressure - 2)
        """The measure on inner facets, for the penalty `Forms.jumps`."""

    def fields(self, given: Mapping[str, Expr]) -> Fields:
        """The tuple with these fields, and zero for the others."""
        n = self.species
        d = self.dimension

        def value(name: str, *shape: int) -> Expr:
            return given.get(name, fd.zero(shape))

        def derivative(operator: Any, name: str, *shape: int) -> Expr:
            return operator(given[name]) if name in given else fd.zero(shape)

        return Fields(
            mu=value("mu", n),
            grad_mu=derivative(fd.grad, "mu", n, d),
            p=value("p"),
            grad_p=derivative(fd.grad, "p", d),
            tau=value("tau", d, d),
            div_tau=derivative(fd.div, "tau", d),
            v_species=value("v_species", n, d),
            v=value("v", d),
            rotation=value("rotation", d * (d - 1) // 2),
        )

    def trial(self, name: str) -> Fields:
        """The tuple with a trial function for this key of `of`, and zero for the other fields."""
        return self.fields({name: fd.TrialFunction(self.of[name])})

    def test(self, name: str) -> Fields:
        """The tuple with a test function for this key of `of`, and zero for the other fields."""
        return self.fields({name: fd.TestFunction(self.of[name])})


def end_to_end(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Where each part lies in a vector that holds them all, in order."""
    slices = {}
    start = 0
    for name, size in sizes.items():
        slices[name] = slice(start, start + size)
        start += size
    return slices


class StateVector:
    """A function in each space, read and written as one vector of this rank's unknowns."""

    def __init__(self, spaces: Spaces) -> None:
        self.functions = {name: fd.Function(space, name=name) for name, space in spaces.of.items()}
        sizes = {name: function.dat.data_ro.size for name, function in self.functions.items()}
        self.slices = end_to_end(sizes)
        self.size = sum(sizes.values())

    def read(self) -> Array:
        return np.concatenate([function.dat.data_ro.ravel() for function in self.functions.values()])

    def write(self, vector: Array) -> None:
        for name, function in self.functions.items():
            data = function.dat.data_wo
            data[...] = vector[self.slices[name]].reshape(data.shape)
