"""Firedrake and PETSc, imported once the environment is ready for them."""

from importlib import import_module
from typing import Any

from sosm._runtime import load_firedrake

fd = load_firedrake()
PETSc: Any = import_module("firedrake.petsc").PETSc
MPI: Any = import_module("mpi4py.MPI")

Expr = Any
"""A UFL expression or form, or a Firedrake function."""
