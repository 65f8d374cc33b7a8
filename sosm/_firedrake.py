"""Firedrake and PETSc, imported once the environment is ready for them."""

from importlib import import_module, metadata
from typing import Any

from packaging.version import Version

from sosm._runtime import load_firedrake

_OLDEST = (2026, 10)
_installed = metadata.version("firedrake")

if Version(_installed).release < _OLDEST:
    raise ImportError(f"sosm needs Firedrake {_OLDEST[0]}.{_OLDEST[1]} or later, but this is {_installed}")

fd = load_firedrake()
PETSc: Any = import_module("firedrake.petsc").PETSc
MPI: Any = import_module("mpi4py.MPI")

Expr = Any
"""A UFL expression or form, or a Firedrake function."""
