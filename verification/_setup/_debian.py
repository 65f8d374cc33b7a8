"""The Debian packages that Firedrake and Gmsh need: which are missing, and where their files are."""

import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from verification._setup._steps import Invocation, SetupError, Step

# Firedrake compiles kernels as it runs, so a finished build needs the compilers and headers too.
_FIREDRAKE = (
    "bison",
    "build-essential",
    "cmake",
    "flex",
    "gfortran",
    "libhdf5-openmpi-dev",
    "libmetis-dev",
    "libmumps-dev",
    "libopenblas-dev",
    "libopenmpi-dev",
    "libptscotch-dev",
    "libscalapack-openmpi-dev",
    "libsuitesparse-dev",
    "ninja-build",
    "openmpi-bin",
    "pkg-config",
    "zlib1g-dev",
)
# The wheel is linked against these, even when it opens no window.
_GMSH_WHEEL = (
    "libfontconfig1",
    "libgl1",
    "libglu1-mesa",
    "libgomp1",
    "libx11-6",
    "libxcursor1",
    "libxext6",
    "libxfixes3",
    "libxft2",
    "libxinerama1",
    "libxrender1",
)


def has_apt() -> bool:
    return all(shutil.which(tool) for tool in ("apt-get", "dpkg-query"))


def firedrake_packages() -> list[str]:
    """What building and running Firedrake takes, with the parts that Debian splits off its own Python."""
    packages = list(_FIREDRAKE)
    if sys.base_prefix == "/usr":
        python = f"python{sysconfig.get_python_version()}"
        packages += [f"{python}-dev", f"{python}-venv"]
    return packages


def gmsh_packages() -> list[str]:
    if find_spec("gmsh"):
        return list(_GMSH_WHEEL)
    return [] if shutil.which("gmsh") else ["gmsh"]


def missing(packages: Sequence[str]) -> list[str]:
    """Those of the packages that nothing installed for this architecture is or provides."""
    architectures = {"all", _ask("dpkg", "--print-architecture").strip()}
    rows = _ask("dpkg-query", "-W", "-f", r"${db:Status-Status}\t${Architecture}\t${Package},${Provides}\n")
    present = set()
    for row in rows.splitlines():
        status, architecture, names = row.split("\t")
        if status == "installed" and architecture in architectures:
            present |= {name.split()[0] for name in names.split(",") if name.strip()}
    return [package for package in packages if package not in present]


def needs_sudo() -> bool:
    return sys.platform != "win32" and os.geteuid() != 0


def manual_command(packages: Sequence[str]) -> str:
    """What to type to install the packages oneself."""
    return f"sudo apt-get update && sudo apt-get install --no-install-recommends {' '.join(packages)}"


def install_step(packages: Sequence[str]) -> Step:
    sudo = ["sudo", "-n"] if needs_sudo() else []
    as_root = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive"]
    apt = [*as_root, "apt-get", "-o", "DPkg::Lock::Timeout=300"]
    commands = [
        # After an interrupted installation, apt does nothing until this has been run.
        Invocation([*as_root, "dpkg", "--configure", "-a"], may_fail=True),
        # One unreachable third-party source fails the update, and need not fail the installation.
        Invocation([*apt, "update"], may_fail=True),
        Invocation([*apt, "install", "--yes", "--no-remove", "--no-install-recommends", *packages]),
    ]
    return Step("debian", f"Install Debian packages ({len(packages)} missing)", lambda: commands)


def header_directory(header: str, *packages: str) -> Path:
    """Where the packages put a header. Variants such as `scotch-int64/` have the longer paths."""
    found = [path.parent for path in _files(packages) if path.name == header]
    if not found:
        raise SetupError(f"{header} is not among the files of {', '.join(packages)}")
    return min(found, key=lambda path: len(str(path)))


def libraries(names: Sequence[str], *packages: str) -> list[str]:
    """The file names of those libraries that the packages hold, since releases split them differently."""
    held = {path.name for path in _files(packages)}
    files = [f"lib{name}.so" for name in names]
    return [file for file in files if file in held]


def pkg_config_directory(module: str, option: str, holding: str) -> Path:
    """Of the -I or -L directories that pkg-config gives for a module, the one that holds a file."""
    for flag in _ask("pkg-config", option, module).split():
        if Path(flag[2:], holding).exists():
            return Path(flag[2:])
    raise SetupError(f"`pkg-config {option} {module}` names no directory that holds {holding}")


def _files(packages: Sequence[str]) -> list[Path]:
    return [Path(line) for line in _ask("dpkg-query", "--listfiles", *packages).splitlines()]


def _ask(*command: str) -> str:
    answer = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if answer.returncode:
        raise SetupError(f"`{' '.join(command)}` failed: {answer.stderr.strip()}")
    return answer.stdout
