"""What this machine has: cores, memory, and the code that every result depends on."""

import contextlib
import os
import platform
import signal
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import psutil

import sosm
from verification._files import digest, file_digest

FINGERPRINTED_PACKAGES = ("sosm", "mms", "verification")
"""Those of ours whose source is part of the key of every result."""
_ROOT = Path(__file__).parents[1]
_NO_PART_IN_A_STUDY = ("cli", "_setup", "_case")
_LIBRARIES = (
    *("firedrake", "firedrake-fiat", "fenics-ufl", "petsc", "petsc4py", "mpi4py", "loopy"),
    *("numpy", "scipy", "sympy", "gmsh", "meshio", "vtk"),
)


def installation() -> dict[str, str]:
    """A digest of the solver's, the generator's and the harness's source, and the libraries' versions."""
    files = {}
    for package in FINGERPRINTED_PACKAGES:
        for path in (_ROOT / package).rglob("*.py"):
            name = path.relative_to(_ROOT)
            if name.parts[1] not in _NO_PART_IN_A_STUDY:
                files[name.as_posix()] = file_digest(path)
    versions = {name: _version(name) for name in ("sosm-verify", *_LIBRARIES)}
    return {
        "source": digest(files),
        "firedrake-source": sosm.firedrake_digest(),
        "python": platform.python_version(),
        **versions,
    }


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "absent"


def missing_firedrake() -> str | None:
    """What to tell the user if Firedrake is not installed."""
    return None if find_spec("firedrake") else "Firedrake is not installed; run `sosm setup`"


def cores() -> int:
    """How many cores this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_memory() -> float:
    return min(float(psutil.virtual_memory().available), _container_limit())


def total_memory() -> float:
    return min(float(psutil.virtual_memory().total), _container_limit())


def peak_memory() -> int:
    """The most bytes that this process has held. On Linux, `getrusage` would count its parent's too."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":
        with contextlib.suppress(OSError, IndexError):
            return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # macOS counts bytes, and the other systems kibibytes.
    return peak if sys.platform == "darwin" else 1024 * peak


def was_killed(status: int) -> bool:
    """Whether an exit status is that of a process which the system killed, as it does for lack of memory."""
    return sys.platform != "win32" and status == -signal.SIGKILL


def _container_limit() -> float:
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            return float(Path("/sys/fs/cgroup", name).read_text())
    return float("inf")
