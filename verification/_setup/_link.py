"""Make a build importable from the current environment, whose own packages come first."""

import os
import site
import sys
import sysconfig
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from verification._setup._build import Build, pinned_versions
from verification._setup._steps import SetupError

_LINK_NAME = "sosm-firedrake.pth"
# Firedrake declares no bounds on these, so they are held to the release series that it was tried with.
_HELD_TO_SERIES = ("numpy", "scipy", "sympy")


def link_file() -> Path:
    """The `.pth` file of the current environment, or the user's where the environment is read-only."""
    own = Path(sysconfig.get_path("purelib"))
    if site.ENABLE_USER_SITE and not os.access(own, os.W_OK):
        return Path(site.getusersitepackages(), _LINK_NAME)
    return own / _LINK_NAME


def linked_directory() -> Path | None:
    try:
        return Path(os.fsdecode(link_file().read_bytes().strip()))
    except FileNotFoundError:
        return None


def require_linkable() -> None:
    folder = link_file().parent
    if not os.access(next(path for path in (folder, *folder.parents) if path.exists()), os.W_OK):
        raise SetupError(
            f"cannot write to {folder}. Install sosm-verify in a virtual environment of your own."
        )


def link(build: Build) -> None:
    file = link_file()
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(".draft")
    draft.write_bytes(os.fsencode(build.site_packages) + b"\n")
    draft.replace(file)


def foreign_firedrake(build: Build) -> Path | None:
    """The folder of a Firedrake that the environment has by other means than our link."""
    spec = find_spec("firedrake")
    if spec is None or spec.origin is None:
        return None
    package = Path(spec.origin).parent
    return None if package.parent in (build.site_packages, linked_directory()) else package


def conflicts(build: Build) -> dict[str, str]:
    """The environment's own packages that hide the build's and do not suit Firedrake, with their versions."""
    ours = (build.site_packages, linked_directory())
    own_path = [entry for entry in sys.path if Path(entry) not in ours]
    pinned = pinned_versions()
    series = [Requirement(f"{name}=={pinned[name].rpartition('.')[0]}.*") for name in _HELD_TO_SERIES]
    found = {}
    for requirement in [*series, *_firedrake_requirements(build)]:
        if not requirement.specifier:
            continue
        own = next(iter(metadata.distributions(name=requirement.name, path=own_path)), None)
        if own is not None and not requirement.specifier.contains(own.version, prereleases=True):
            found[str(canonicalize_name(requirement.name))] = own.version
    return found


def _firedrake_requirements(build: Build) -> list[Requirement]:
    """What Firedrake requires, directly or not, as far as the build has been installed."""
    requirements = []
    pending = ["firedrake"]
    seen = set()
    while pending:
        name = canonicalize_name(pending.pop())
        if name in seen:
            continue
        seen.add(name)
        for distribution in metadata.distributions(name=name, path=[str(build.site_packages)]):
            for requirement in map(Requirement, distribution.requires or ()):
                if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
                    requirements.append(requirement)
                    pending.append(requirement.name)
    return requirements
