"""Import Firedrake with the environment that it needs."""

import hashlib
import os
import platform
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

_LIBRARIES = ("firedrake", "tsfc", "pyop2", "FIAT", "finat", "gem", "ufl", "loopy")
"""Those that generate kernels."""
_CACHES = {"PYOP2_CACHE_DIR": "pyop2", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR": "tsfc"}


def cache_directory() -> Path:
    """The per-user folder that holds the Firedrake build and the compiled kernels.

    The environment variable `SOSM_CACHE_DIR` overrides it.

    >>> import sosm
    >>> sosm.cache_directory().is_absolute()
    True
    """
    usual = user_cache_path("sosm-verify")
    # Importing Firedrake points XDG_CACHE_HOME at a cache of its own, for every child process too.
    if usual.parent == Path(os.environ.get("FIREDRAKE_CACHE_DIR") or Path(sys.prefix, ".cache")):
        usual = Path.home() / ".cache" / usual.name
    return Path(os.environ.get("SOSM_CACHE_DIR") or usual).expanduser().absolute()


def firedrake_digest() -> str:
    """A digest of the source of Firedrake and its compilers, which a patch changes as an upgrade does.

    It has 16 hexadecimal digits. Firedrake is not imported.

    >>> import sosm
    >>> len(sosm.firedrake_digest())
    16
    """
    digest = hashlib.sha256()
    for library in _LIBRARIES:
        spec = find_spec(library)
        if spec is None:
            continue
        for folder in spec.submodule_search_locations or ():
            for path in sorted(Path(folder).rglob("*.py")):
                digest.update(os.fsencode(path.relative_to(folder)) + path.read_bytes())
    return digest.hexdigest()[:16]


def kernel_environment() -> dict[str, str]:
    """The variables that give Firedrake a kernel cache for these libraries on this processor.

    Firedrake's own keys leave both out, though it compiles with -march=native. A cache that the environment
    names already gets a folder inside it.

    >>> import sosm
    >>> sorted(sosm.kernel_environment())
    ['FIREDRAKE_TSFC_KERNEL_CACHE_DIR', 'PYOP2_CACHE_DIR']
    """
    key = hashlib.sha256((firedrake_digest() + _processor()).encode()).hexdigest()[:16]
    environment = {}
    for variable, name in _CACHES.items():
        folder = Path(os.environ.get(variable) or cache_directory() / "kernels" / name)
        environment[variable] = str(folder if folder.name == key else folder / key)
    return environment


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    fields = ("vendor_id", "cpu family", "model", "flags", "Features", "CPU implementer", "CPU part", "cpu\t")
    return "\n".join([platform.machine(), *sorted({line for line in lines if line.startswith(fields)})])


def load_firedrake() -> Any:
    """The `firedrake` module, single-threaded by default and with its kernel caches kept per user.

    Call this in place of `import firedrake`. If Firedrake has been imported already, it is returned as it is.

    >>> import sosm
    >>> fd = sosm.load_firedrake()
    >>> fd.UnitSquareMesh(2, 2).geometric_dimension
    2
    """
    if "firedrake" in sys.modules:
        return sys.modules["firedrake"]
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Firedrake keeps the code that Loopy generates, so Loopy's own cache costs time and is never read.
    os.environ.setdefault("LOOPY_NO_CACHE", "1")
    os.environ.update(kernel_environment())
    spec = find_spec("firedrake")
    if spec and any((folder / "receipts/firedrake").exists() for folder in Path(spec.origin or "").parents):
        # This is the build of `sosm setup`. It would refuse to start beside a cluster's own PETSc.
        for variable in ("PETSC_DIR", "PETSC_ARCH"):
            os.environ.pop(variable, None)
    # PETSc takes sys.argv for its own options, and warns at exit about those that it did not use.
    arguments = sys.argv
    sys.argv = arguments[:1]
    try:
        return import_module("firedrake")
    finally:
        sys.argv = arguments
