"""Decide what the current environment lacks, get consent, and install it."""

import contextlib
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock, Timeout
from rich.console import Console
from rich.prompt import Confirm

from sosm import cache_directory
from verification._setup import _debian, _link
from verification._setup._build import COMPILED, Build, pinned_versions
from verification._setup._recipe import build_steps
from verification._setup._steps import Invocation, SetupError, Step, run_steps


def is_ready() -> bool:
    """Whether `install` has nothing to add. Quick, since it does not import Firedrake."""
    build = Build.in_cache(cache_directory())
    if _link.foreign_firedrake(build):
        # Only Gmsh's libraries can be lacking, which is not worth a question before every command.
        return _debian.needs_sudo() or not _debian.has_apt() or not _debian.missing(_debian.gmsh_packages())
    return (
        build.finished
        and _link.linked_directory() == build.site_packages
        and _debian.has_apt()
        and not _debian.missing(_debian.firedrake_packages() + _debian.gmsh_packages())
        and not _link.conflicts(build)
    )


def install(*, yes: bool = False) -> None:
    """Make Firedrake work in the current environment, or raise `SetupError`. `yes` answers every question."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    cache = cache_directory().resolve()
    build = Build.in_cache(cache)
    try:
        package = _link.foreign_firedrake(build)
        if package:
            _use_as_it_is(package, cache / "logs", console, yes=yes)
        else:
            with _one_at_a_time(cache, console):
                _build_and_link(build, console, yes=yes)
    except OSError as error:
        raise SetupError(f"{error}. The cache is {cache}; SOSM_CACHE_DIR names another.") from error
    console.print("Firedrake is ready.")


def _use_as_it_is(package: Path, logs: Path, console: Console, *, yes: bool) -> None:
    console.print(f"Using the Firedrake in {package}")
    advice = "Mend that Firedrake, or run `sosm setup` in a new virtual environment, where it builds its own."
    run_steps([_trial_step(advice)], logs=logs, console=console)
    if _debian.has_apt():
        try:
            run_steps(_debian_steps(_debian.gmsh_packages(), console, yes=yes), logs=logs, console=console)
        except SetupError as error:
            console.print(f"warning: Gmsh may not run: {error}")


def _build_and_link(build: Build, console: Console, *, yes: bool) -> None:
    _require_buildable(build)
    _link.require_linkable()
    steps = _debian_steps(_debian.firedrake_packages() + _debian.gmsh_packages(), console, yes=yes)
    if build.finished:
        console.print(f"Using the build in {build.root}")
    else:
        console.print(f"Building Firedrake {COMPILED['firedrake']} in {build.root}")
        console.print("This is done once. If it is interrupted, the same command goes on from the same step.")
        if build.venv.exists() and not build.python.exists():
            # The Python that began this build is gone.
            shutil.rmtree(build.venv)
        steps += build_steps(build)
    steps += [
        Step("link", f"Link it into {sys.prefix}", lambda: _link_and_align(build, console, yes=yes)),
        _trial_step(f"If the build is damaged, remove {build.root} and set up again."),
    ]
    try:
        run_steps(steps, logs=build.root / "logs", console=console)
    except SetupError:
        # A link is the sign that the set-up succeeded.
        _link.link_file().unlink(missing_ok=True)
        raise


def _require_buildable(build: Build) -> None:
    if not _debian.has_apt():
        raise SetupError(
            "Firedrake can be built here only on Debian and Ubuntu. Install it as "
            "https://www.firedrakeproject.org/install.html describes, then install sosm-verify beside it."
        )
    if not re.fullmatch(r"[\w/.+@-]+", str(build.root), re.ASCII):
        raise SetupError(
            f"PETSc cannot be built in {build.root}. Set SOSM_CACHE_DIR to a folder whose path has only "
            "ASCII letters, digits and the characters / . _ + - @"
        )


def _debian_steps(packages: Sequence[str], console: Console, *, yes: bool) -> list[Step]:
    """The step that installs what is missing, if anything is, once the user has allowed sudo."""
    missing = _debian.missing(packages)
    if not missing:
        return []
    if _debian.needs_sudo():
        lack = f"Debian packages are missing: {' '.join(missing)}"
        command = _debian.manual_command(missing)
        if not shutil.which("sudo"):
            raise SetupError(f"{lack}\nThere is no sudo here. Have an administrator run:\n  {command}")
        _require_consent(lack, "Install them with sudo?", command, console, yes=yes)
        # The password is asked for now, since the progress display would hide the prompt.
        if subprocess.run(["sudo", "true"], stdin=subprocess.DEVNULL).returncode:
            raise SetupError(f"{lack}\nsudo refused. Have an administrator run:\n  {command}")
    return [_debian.install_step(missing)]


def _link_and_align(build: Build, console: Console, *, yes: bool) -> list[Invocation]:
    """Link the build, and return the command that replaces any packages which do not suit it."""
    commands = []
    conflicts = _link.conflicts(build)
    if conflicts:
        pinned = pinned_versions()
        pip = [sys.executable, "-m", "pip", "install", *(f"{name}=={pinned[name]}" for name in conflicts)]
        unsuitable = ", ".join(f"{name} {own} (needed: {pinned[name]})" for name, own in conflicts.items())
        lack = f"Packages of this environment do not suit Firedrake: {unsuitable}"
        _require_consent(lack, "Replace them?", shlex.join(pip), console, yes=yes)
        commands.append(Invocation(pip))
    # The link comes first, since it also brings pip to an environment that has none.
    _link.link(build)
    return commands


def _trial_step(advice: str) -> Step:
    trial = Invocation([sys.executable, "-m", "verification._setup._trial"])
    return Step("trial", "Solve a small problem", lambda: [trial], advice=advice)


def _require_consent(lack: str, question: str, command: str, console: Console, *, yes: bool) -> None:
    if yes:
        console.print(lack)
        return
    if sys.stdin is not None and sys.stdin.isatty():
        console.print(lack)
        with contextlib.suppress(EOFError):
            if Confirm.ask(question, console=console, default=False):
                return
    raise SetupError(f"{lack}\nRun `sosm setup --yes` to allow the change, or make it yourself:\n  {command}")


@contextlib.contextmanager
def _one_at_a_time(cache: Path, console: Console) -> Iterator[None]:
    cache.mkdir(parents=True, exist_ok=True)
    lock = FileLock(cache / "setup.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        console.print("Waiting for another set-up to end")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
