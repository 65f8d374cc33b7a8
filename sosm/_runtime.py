"""Import Firedrake with the environment that it needs."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path


def cache_directory() -> Path:
    """The per-user folder that holds the Firedrake build and the compiled kernels."""
    return Path(os.environ.get("SOSM_CACHE_DIR") or user_cache_path("sosm-verify")).expanduser().absolute()


def load_firedrake() -> Any:
    """Return the `firedrake` module, single-threaded and with its kernel caches kept per user."""
    if "firedrake" in sys.modules:
        return sys.modules["firedrake"]
    kernels = cache_directory() / "kernels"
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("PYOP2_CACHE_DIR", str(kernels / "pyop2"))
    os.environ.setdefault("FIREDRAKE_TSFC_KERNEL_CACHE_DIR", str(kernels / "tsfc"))
    # PETSc takes sys.argv for its own options, and warns at exit about those that it did not use.
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        return import_module("firedrake")
    finally:
        sys.argv = arguments
