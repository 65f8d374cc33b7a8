"""The set-up on a pretend machine: stand-ins for apt and sudo, a small build, and an empty environment."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from filelock import FileLock
from hypothesis import given, settings, strategies as st
from rich.console import Console

from verification._setup import SetupError, _build, _debian, _install, _link, _recipe, install, is_ready
from verification._setup._build import Build, pinned_versions
from verification._setup._steps import Invocation, Step, run_steps


def python(code):
    return Invocation([sys.executable, "-c", code])


def add_distribution(folder, name, version, requires=()):
    info = folder / f"{name}-{version}.dist-info"
    info.mkdir(parents=True)
    fields = [f"Name: {name}", f"Version: {version}", *(f"Requires-Dist: {line}" for line in requires)]
    (info / "METADATA").write_text("\n".join(fields))


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Machine:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.own = folder / "own-packages"
        self.own.mkdir()
        self.builds = 0
        self.firedrake = None
        self.trial = "pass"
        self.have(*_debian.firedrake_packages(), *_debian._GMSH_WHEEL, "gmsh")
        self.tool("dpkg", "echo amd64")
        self.tool("dpkg-query", f'cat "{folder}/status"')
        self.tool("sudo", f'echo "sudo $*" >>"{folder}/calls"; [ "$1" = -n ] && shift; exec "$@"')
        self.tool("apt-get", f'echo "apt-get $*" >>"{folder}/calls"')
        (folder / "calls").touch()
        monkeypatch.setenv("PATH", str(folder / "bin"), prepend=os.pathsep)
        monkeypatch.setenv("SOSM_CACHE_DIR", str(folder / "cache"))
        monkeypatch.delenv("PETSC_DIR", raising=False)
        monkeypatch.delenv("PETSC_ARCH", raising=False)
        monkeypatch.setattr(os, "geteuid", lambda: 1000)
        monkeypatch.setattr(sys, "stdin", io.StringIO())
        monkeypatch.setattr(_link, "link_file", lambda: self.own / "link.pth")
        monkeypatch.setattr(_link, "find_spec", lambda name: self.firedrake)
        monkeypatch.setattr(_link, "sys", type("sys", (), {"path": [str(self.own)]}))
        monkeypatch.setattr(_install, "build_steps", self.build_steps)
        monkeypatch.setattr(
            _install, "_trial_step", lambda advice: Step("trial", "Trial", lambda: [python(self.trial)])
        )
        self.build = Build.in_cache(folder / "cache")

    def tool(self, name, script):
        path = self.folder / "bin" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)

    def have(self, *packages):
        (self.folder / "status").write_text("".join(f"installed\tamd64\t{name},\n" for name in packages))

    def lose(self, package):
        status = self.folder / "status"
        status.write_text(status.read_text().replace(f"installed\tamd64\t{package},\n", ""))

    @property
    def calls(self):
        return (self.folder / "calls").read_text().splitlines()

    def build_steps(self, build):
        def commands():
            self.builds += 1
            add_distribution(build.site_packages, "firedrake", "1", ["loopy", "vtk>9; extra == 'vtk'"])
            add_distribution(build.site_packages, "loopy", "1", ["decorator<=4.4.2"])
            return []

        return [Step("firedrake", "Build", commands, receipt=build.receipt("firedrake"))]


@pytest.fixture
def machine(tmp_path, monkeypatch):
    return Machine(tmp_path, monkeypatch)


def test_a_second_environment_reuses_the_build(machine):
    assert not is_ready()
    install()
    assert is_ready()
    _link.link_file().unlink()
    assert not is_ready()
    install()
    assert _link.linked_directory() == machine.build.site_packages
    assert (machine.builds, machine.calls) == (1, [])


def test_an_importable_firedrake_is_used_as_it_is(machine):
    machine.firedrake = type("spec", (), {"origin": "/elsewhere/firedrake/__init__.py"})
    machine.lose("libmumps-dev")
    install()
    assert not (machine.folder / "cache" / "firedrake").exists()
    assert (machine.builds, machine.calls, _link.linked_directory()) == (0, [], None)
    machine.trial = "raise ImportError('no PETSc')"
    with pytest.raises(SetupError, match="no PETSc"):
        install()


def test_a_link_to_an_older_build_is_replaced(machine):
    older = Build(machine.folder / "older")
    _link.link(older)
    machine.firedrake = type("spec", (), {"origin": str(older.site_packages / "firedrake" / "__init__.py")})
    assert not is_ready()
    install()
    assert _link.linked_directory() == machine.build.site_packages


def test_a_failed_trial_is_not_taken_for_ready(machine):
    machine.trial = "raise SystemExit(1)"
    with pytest.raises(SetupError, match="Trial"):
        install()
    assert not is_ready()


def test_a_restored_build_gets_back_only_its_missing_packages(machine):
    install()
    machine.lose("libmumps-dev")
    assert not is_ready()
    install(yes=True)
    assert machine.calls[-1].endswith("--no-install-recommends libmumps-dev")
    assert machine.builds == 1


@pytest.mark.parametrize("stdin", [io.StringIO("y\n"), Terminal("n\n"), Terminal("\n"), Terminal("")])
def test_sudo_is_not_used_without_consent(machine, monkeypatch, stdin):
    machine.lose("flex")
    monkeypatch.setattr(sys, "stdin", stdin)
    with pytest.raises(SetupError, match=r"sudo apt-get install --no-install-recommends flex$"):
        install()
    assert (machine.calls, machine.builds) == ([], 0)


def test_sudo_is_used_after_a_yes_at_the_terminal(machine, monkeypatch):
    machine.lose("flex")
    monkeypatch.setattr(sys, "stdin", Terminal("y\n"))
    install()
    assert machine.calls[-2].startswith("sudo -n") and machine.calls[-2].endswith(" flex")


def test_root_needs_neither_sudo_nor_a_question(machine, monkeypatch):
    machine.lose("flex")
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    install()
    assert [call.split()[0] for call in machine.calls] == ["apt-get", "apt-get"]


def test_removed_foreign_and_renamed_packages_are_told_apart(machine):
    rows = ["config-files\tamd64\tgone,", "installed\ti386\tforeign,", "installed\tall\tnew,old (= 1), older"]
    (machine.folder / "status").write_text("\n".join(rows))
    assert _debian.missing(["gone", "foreign", "new", "old", "older", "never"]) == [
        "gone",
        "foreign",
        "never",
    ]


def test_debians_gmsh_stands_in_for_a_missing_wheel(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(_debian, "find_spec", lambda name: None)
    assert _debian.gmsh_packages() == ["gmsh"]


def test_packages_that_hide_the_builds_must_suit_it(machine):
    install()
    add_distribution(machine.own, "sympy", pinned_versions()["sympy"])
    add_distribution(machine.own, "vtk", "8")
    assert is_ready()
    add_distribution(machine.own, "numpy", "1.26.4")
    add_distribution(machine.own, "decorator", "5.1")
    assert _link.conflicts(machine.build) == {"numpy": "1.26.4", "decorator": "5.1"}
    assert not is_ready()
    with pytest.raises(SetupError, match=r"pip install numpy==\S+ decorator==4\.4\.2"):
        install()


def test_a_second_setup_waits_for_the_first(machine, monkeypatch):
    waiting = threading.Event()
    monkeypatch.setattr(Console, "print", lambda self, text: text.startswith("Waiting") and waiting.set())
    second = threading.Thread(target=install)
    (machine.folder / "cache").mkdir()
    with FileLock(machine.folder / "cache" / "setup.lock"):
        second.start()
        assert waiting.wait(60)
        assert machine.builds == 0
    second.join()
    assert machine.builds == 1


def test_variables_that_name_another_petsc_do_not_stop_the_set_up(machine, monkeypatch):
    monkeypatch.setenv("PETSC_DIR", "/other")
    install()
    assert is_ready()


def test_a_cache_path_that_petsc_cannot_take_is_refused_first(machine, monkeypatch):
    monkeypatch.setenv("SOSM_CACHE_DIR", str(machine.folder / "my cache"))
    with pytest.raises(SetupError, match="Set SOSM_CACHE_DIR"):
        install()
    assert machine.builds == 0


@pytest.mark.parametrize(
    ("owner", "name", "other"),
    [
        (_build, "pinned_versions", lambda: {"numpy": "0"}),
        (_build, "_system_release", lambda: "debian 99"),
        (_build.platform, "machine", lambda: "vax"),
        (sys.implementation, "cache_tag", "cpython-399"),
    ],
)
def test_what_would_break_a_build_selects_another(tmp_path, monkeypatch, owner, name, other):
    before = Build.in_cache(tmp_path)
    assert Build.in_cache(tmp_path) == before
    assert Build.in_cache(tmp_path / "moved").root.name != before.root.name
    monkeypatch.setattr(owner, name, other)
    assert Build.in_cache(tmp_path) != before


def test_petsc_is_given_the_paths_of_this_machine(machine):
    hdf5 = machine.folder / "aarch64-linux-gnu"
    hdf5.mkdir()
    (hdf5 / "hdf5.h").touch()
    (hdf5 / "libhdf5.so").touch()
    machine.tool("pkg-config", f'echo "-I/nowhere -I{hdf5}"')
    files = "/i/scotch-int64/ptscotch.h /i/scotch/ptscotch.h /i/dmumps_c.h /i/cholmod.h /l/libptscotch.so"
    (machine.folder / "status").write_text(files.replace(" ", "\n"))
    assert {
        f"--with-hdf5-include={hdf5}",
        "--with-ptscotch-include=/i/scotch",
        "--with-ptscotch-lib=[libptscotch.so]",
    } <= set(_recipe.petsc_options())


def test_another_petsc_does_not_leak_into_the_build(tmp_path, monkeypatch):
    monkeypatch.setenv("PETSC_DIR", "/other")
    monkeypatch.setenv("PETSC_ARCH", "other")
    steps = {step.name: step for step in _recipe.build_steps(Build(tmp_path))}
    environment = steps["petsc4py"].commands()[0].environment
    assert Path(environment["PETSC_DIR"]).is_relative_to(tmp_path)
    assert "PETSC_ARCH" not in environment


@settings(derandomize=True, deadline=None, max_examples=15)
@given(failures=st.lists(st.integers(0, 2), min_size=1, max_size=4))
def test_each_step_succeeds_once_however_often_the_set_up_fails(tmp_path_factory, failures):
    folder = tmp_path_factory.mktemp("steps")
    attempts = []

    def step(index):
        def commands():
            attempts.append(index)
            return [Invocation(["false" if attempts.count(index) <= failures[index] else "true"])]

        return Step(str(index), f"Step {index}", commands, receipt=folder / "receipts" / str(index))

    steps = [step(index) for index in range(len(failures))]
    console = Console(file=io.StringIO())
    for _ in range(sum(failures)):
        with pytest.raises(SetupError):
            run_steps(steps, logs=folder, console=console)
    run_steps(steps, logs=folder, console=console)
    assert attempts == [index for index, count in enumerate(failures) for _ in range(count + 1)]


def test_a_step_beside_another_overlaps_it_and_ends_before_the_next(tmp_path):
    def step(name, script, **options):
        command = Invocation(["timeout", "60", "sh", "-c", f"cd '{tmp_path}'; {script}"])
        return Step(name, name, lambda: [command], receipt=tmp_path / f"{name}.done", **options)

    steps = [
        step("side", "until [ -e main.done ]; do sleep 0.05; done; sleep 0.2", beside=True),
        step("main", "true"),
        step("next", "[ -e side.done ]"),
    ]
    run_steps(steps, logs=tmp_path, console=Console(quiet=True))
    assert all(step.done for step in steps)

    steps = [step("long", "sleep 600", beside=True), step("later", "true", beside=True), step("bad", "false")]
    with pytest.raises(SetupError, match="'bad' failed"):
        run_steps(steps, logs=tmp_path, console=Console(quiet=True))
    assert "status -15" in (tmp_path / "long.log").read_text()
    assert not any(step.done for step in steps)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_failure_names_its_step_and_log(tmp_path, terminal):
    noisy = python(r"import os; os.write(2, b'[/red] \xff no compiler\n'); exit(7)")
    console = Console(file=io.StringIO(), force_terminal=terminal)
    with pytest.raises(SetupError, match=r"(?s)'Compile it' failed.*no compiler.*status 7") as failure:
        run_steps([Step("it", "Compile it", lambda: [noisy])], logs=tmp_path, console=console)
    assert str(tmp_path / "it.log") in str(failure.value)
    assert "[/red] \ufffd no compiler" in (tmp_path / "it.log").read_text()


def test_an_interruption_stops_the_compilers_and_leaves_no_receipt(tmp_path):
    children = []

    def interrupt(number, frame):
        children.extend(child for child in psutil.Process().children(recursive=True) if child not in before)
        raise KeyboardInterrupt

    script = f"sleep 600 & kill -USR2 {os.getpid()}; wait"
    # The signal is sent once the runner is reading, which a full pipe makes sure of.
    command = Invocation(["sh", "-c", f"seq 30000; {script}"])
    step = Step("slow", "Slow", lambda: [command], receipt=tmp_path / "receipt")
    before = psutil.Process().children(recursive=True)
    previous = signal.signal(signal.SIGUSR2, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_steps([step], logs=tmp_path, console=Console(file=io.StringIO()))
    finally:
        signal.signal(signal.SIGUSR2, previous)
    _, alive = psutil.wait_procs(children, timeout=3)
    assert len(children) == 2
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert not step.done


def test_the_command_ends_with_status_3_and_says_why(tmp_path):
    (tmp_path / "file").touch()
    ended = subprocess.run(
        [sys.executable, "-m", "verification", "setup"],
        env={**os.environ, "SOSM_CACHE_DIR": str(tmp_path / "file" / "cache")},
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, ended.stdout) == (3, "")
    assert "SOSM_CACHE_DIR" in ended.stderr and "Traceback" not in ended.stderr


def test_the_trial_solves_with_mumps_on_two_ranks():
    permissions = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    oversubscribe = {
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }
    ended = subprocess.run(
        ["mpiexec", "-n", "2", sys.executable, "-m", "verification._setup._trial"],
        env={**os.environ, **permissions, **oversubscribe},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
