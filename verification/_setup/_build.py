"""What a build of Firedrake is made of, and where it is kept."""

import hashlib
import platform
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Self

PINS = Path(__file__).with_name("pins.txt")
COMPILED: Mapping[str, str] = MappingProxyType(
    {
        "petsc": "3.26.0",
        "petsc4py": "3.26.0",
        "h5py": "3.16.0",
        "libsupermesh": "2026.3",
        "firedrake": "2026.10.0",
    }
)
# Raise this when a change to the recipe, such as a PETSc option, must replace existing builds.
_RECIPE_REVISION = 1


def pinned_versions() -> dict[str, str]:
    versions = {}
    for line in PINS.read_text(encoding="utf-8").splitlines():
        pin = line.partition("#")[0].strip()
        if pin:
            name, version = pin.split("==")
            versions[name] = version
    return versions | dict(COMPILED)


@dataclass(frozen=True)
class Build:
    """A folder that holds one build. Its binaries hold absolute paths, so it never moves."""

    root: Path

    @classmethod
    def in_cache(cls, cache: Path) -> Self:
        """The build for this machine and Python. Whatever would break a build selects another."""
        cache = cache.resolve()
        ingredients = (sorted(pinned_versions().items()), _RECIPE_REVISION, _system_release(), str(cache))
        digest = hashlib.sha256(ascii(ingredients).encode()).hexdigest()[:10]
        python = f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}"
        return cls(cache / "firedrake" / f"{COMPILED['firedrake']}-{python}-{platform.machine()}-{digest}")

    @property
    def venv(self) -> Path:
        return self.root / "venv"

    @property
    def python(self) -> Path:
        return self.venv / "bin" / "python"

    @property
    def site_packages(self) -> Path:
        return Path(sysconfig.get_path("purelib", "venv", {"base": str(self.venv)}))

    @property
    def petsc(self) -> Path:
        return self.site_packages / "petsc"

    @property
    def finished(self) -> bool:
        return self.receipt("firedrake").exists()

    def receipt(self, step: str) -> Path:
        """Inside the environment, so that no receipt outlives what it stands for."""
        return self.venv / "receipts" / step


def _system_release() -> str:
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return platform.system()
    return f"{release['ID']} {release.get('VERSION_ID', '')}"
