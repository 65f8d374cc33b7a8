"""How PETSc, its bindings and Firedrake are compiled against Debian's libraries."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

from verification._machine import cores
from verification._setup import _debian
from verification._setup._build import COMPILED, PINS, Build
from verification._setup._steps import Invocation, Step

# Settings meant for another PETSc, compiler or Python would end up in a build that is shared and kept.
_FOREIGN_PREFIXES = ("PETSC_", "SLEPC_", "HDF5_", "H5PY_", "PYTHON", "CONDA_", "CMAKE_")
_FOREIGN_NAMES = frozenset(
    {"CC", "CXX", "FC", "CFLAGS", "CXXFLAGS", "FFLAGS", "CPPFLAGS", "LDFLAGS", "MAKEFLAGS"}
    | {"MPICC", "MPICXX", "MPIFORT", "MPIF90", "PIP_PREFIX", "PIP_TARGET", "PIP_USER"}
)
_BYTES_PER_COMPILER = 2**29


def build_steps(build: Build) -> list[Step]:
    """The steps from nothing to a finished build. The times are for two cores."""
    pip: list[str | Path] = [build.python, "-m", "pip"]

    def step(
        name: str, title: str, commands: Callable[[], Sequence[Invocation]], beside: bool = False
    ) -> Step:
        return Step(name, title, commands, receipt=build.receipt(name), beside=beside)

    def command(*arguments: str | Path, **settings: str) -> Invocation:
        return Invocation(arguments, _environment(build) | settings)

    def compiled(name: str, **settings: str) -> Invocation:
        # pip's cache ignores configure options, and an isolated build would ignore the pins.
        options = ["--no-cache-dir", "--no-build-isolation", "--no-deps", "--force-reinstall"]
        pin = f"{name}=={COMPILED[name]}"
        return command(*pip, "install", "--verbose", *options, "--no-binary", name, pin, **settings)

    # The bindings are thin, and optimizing them takes several times as long as compiling them.
    quickly = "-O0 -g0"
    petsc = str(build.petsc)
    hdf5 = {"CC": "mpicc", "HDF5_MPI": "ON", "HDF5_PKGCONFIG_NAME": "hdf5-openmpi"}
    return [
        step(
            "python",
            "Install the pinned Python packages (about 1 minute)",
            lambda: [
                command(sys.executable, "-m", "venv", "--clear", build.venv),
                command(*pip, "install", "--constraint", PINS, "--upgrade", "pip"),
                command(*pip, "install", "--requirement", PINS, "--build-constraint", PINS),
            ],
        ),
        # These two keep only one core busy, as does PETSc while it configures.
        step("h5py", "Compile h5py", lambda: [compiled("h5py", CFLAGS=quickly, **hdf5)], beside=True),
        step("libsupermesh", "Compile libsupermesh", lambda: [compiled("libsupermesh")], beside=True),
        step(
            "petsc",
            "Compile PETSc (about 6 minutes)",
            lambda: [compiled("petsc", PETSC_CONFIGURE_OPTIONS=" ".join(petsc_options()))],
        ),
        step(
            "petsc4py",
            "Compile petsc4py (about 1 minute)",
            lambda: [compiled("petsc4py", PETSC_DIR=petsc, CFLAGS=quickly)],
        ),
        step(
            "firedrake",
            "Compile Firedrake (about 1 minute)",
            lambda: [compiled("firedrake", PETSC_DIR=petsc, CFLAGS="-O1 -g0"), command(*pip, "check")],
        ),
    ]


def petsc_options() -> list[str]:
    """PETSc's configure options, with this machine's paths."""
    hdf5_include = _debian.pkg_config_directory("hdf5-openmpi", "--cflags-only-I", "hdf5.h")
    hdf5_lib = _debian.pkg_config_directory("hdf5-openmpi", "--libs-only-L", "libhdf5.so")
    jobs = min(cores(), psutil.virtual_memory().available // _BYTES_PER_COMPILER)
    return [
        "--with-fortran-bindings=0",
        "--with-x=0",
        f"--with-make-np={max(jobs, 1)}",
        *(f"--{language}OPTFLAGS=-O2" for language in ("C", "CXX", "F")),
        "--with-blaslapack-lib=-lopenblas",
        "--with-zlib=1",
        "--with-metis=1",
        "--with-scalapack-lib=-lscalapack-openmpi",
        f"--with-hdf5-include={hdf5_include}",
        f"--with-hdf5-lib=[{hdf5_lib}/libhdf5_hl.so,{hdf5_lib}/libhdf5.so]",
        *_external(
            "mumps",
            header="dmumps_c.h",
            libraries="dmumps smumps zmumps cmumps mumps_common pord",
            packages="libmumps-dev libmumps-headers-dev",
        ),
        *_external(
            "ptscotch",
            header="ptscotch.h",
            libraries="ptesmumps ptscotch ptscotcherr scotch",
            packages="libptscotch-dev libscotch-dev",
        ),
        *_external(
            "suitesparse",
            header="cholmod.h",
            libraries="spqr umfpack klu cholmod btf ccolamd colamd camd amd suitesparseconfig",
            packages="libsuitesparse-dev",
        ),
    ]


def _external(name: str, *, header: str, libraries: str, packages: str) -> list[str]:
    include = _debian.header_directory(header, *packages.split())
    files = _debian.libraries(libraries.split(), *packages.split())
    return [f"--with-{name}-include={include}", f"--with-{name}-lib=[{','.join(files)}]"]


def _environment(build: Build) -> dict[str, str]:
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in _FOREIGN_NAMES and not name.startswith(_FOREIGN_PREFIXES)
    }
    return inherited | {
        # Debian's MPI compilers go before any other, such as Conda's.
        "PATH": os.pathsep.join([str(build.python.parent), "/usr/bin", *os.get_exec_path()]),
        "PYTHONUNBUFFERED": "1",
        # PETSc's configure script starts MPI programs.
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    }
