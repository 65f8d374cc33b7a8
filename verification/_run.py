"""A study from start to end: plan, solve, judge and report."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import StringIO
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress

import reports
from verification._deciding import Run
from verification._exceptions import InputError
from verification._files import file_digest, folder_name
from verification._gate._baseline import read_baseline
from verification._machine import installation
from verification._report import errors_csv, publish, withdraw
from verification._solvers._choice import solvers_of
from verification._study._loading import BUILT_IN, Study, load_study
from verification._sweep._inputs import Inputs
from verification._sweep._plan import Sweep, plan
from verification._sweep._pool import Pool
from verification._sweep._running import Runner
from verification._sweep._store import Store

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Result:
    """What a study found. In Jupyter it displays its rate tables and figures."""

    assessment: "reports.Assessment"
    """The report and the judgement on each of its series. `to_json()` gives what `rates.json` holds."""
    folder: Path
    """Where the report is."""
    broken: bool
    """Whether a solve failed, as opposed to giving errors that fall short."""
    _csv: str = field(repr=False)

    @property
    def passed(self) -> bool:
        """Whether the verdict is "pass". It is false for an inconclusive study, and if nothing is gated."""
        return self.assessment.verdict == "pass"

    def __bool__(self) -> bool:
        """Whether the study passed, so that `assert run(study)` can fail."""
        return self.passed

    @cached_property
    def errors(self) -> Any:
        """`errors.csv` as a pandas DataFrame."""
        import pandas as pd

        return pd.read_csv(StringIO(self._csv))

    def __repr__(self) -> str:
        """What `sosm run` prints."""
        text = StringIO()
        console = Console(file=text, width=110, color_system=None, force_jupyter=False)
        reports.print_report(self.assessment, console, brief=True)
        return text.getvalue().strip()

    def _repr_html_(self) -> str:
        return reports.html_fragment(self.assessment, self.folder)


@dataclass(frozen=True)
class Options:
    """The options of `sosm run` that hold for each of its studies."""

    ranks: int
    scheduler: str | None
    fresh: bool
    resume: bool
    baseline: PathLike | None
    update_baseline: bool
    verbose: bool

    def __post_init__(self) -> None:
        if self.fresh and self.resume:
            raise InputError("--fresh solves everything again, and --resume does not; give only one")

    @cached_property
    def installed(self) -> dict[str, str]:
        """The fingerprint of the code, which is taken once for all the studies."""
        return installation()


def run(
    study: PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    ranks: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    resume: bool = False,
    baseline: PathLike | None = None,
    update_baseline: bool = False,
    verbose: bool = False,
) -> Result:
    """Run a study, write its report, and return what it found.

    - `study`: the name of a built-in study, the path of a TOML file, or a dict shaped like one. In a dict,
      `solver.callable` may be the function itself.
    - `out`: the folder for the results and the report, by default `build/NAME`.
    - `jobs`: the number of solves at once, by default as many as the cores and the memory allow.
    - `ranks`: the MPI ranks for each solve of the built-in solver.
    - `scheduler`: the address of a Dask scheduler, whose workers then solve.
    - `fresh`: whether to solve everything again, whatever is stored.
    - `resume`: whether to keep the results of a run that broke off.
    - `baseline`: a file of accepted errors, in place of `gate.baseline`.
    - `update_baseline`: whether the errors of a pass become that baseline.
    - `verbose`: whether to print a line for each solve.

    A study that does not pass is a result. Bad input raises `InputError`, and a machine that lacks
    something `MachineError`.

    >>> study = {
    ...     "solver": {"callable": lambda cells: {"L2": 3 / cells**2}},
    ...     "mesh": {"cells": [8, 16, 32]},
    ...     "gate": {"expect": {"L2": 2}},
    ... }
    >>> run(study, "build/example").passed
    True
    """
    withdraw_verdict(study, out)
    for name, count in (("jobs", 1 if jobs is None else jobs), ("ranks", ranks)):
        if not isinstance(count, int) or count < 1:
            raise InputError(f"{name} must be a whole number of at least 1, not {count!r}")
    options = Options(ranks, scheduler, fresh, resume, baseline, update_baseline, verbose)
    with closing(Pool(jobs)) as pool:
        return run_in(pool, study, out, options)


def withdraw_verdict(study: PathLike | Mapping[str, Any], out: PathLike | None) -> None:
    """Remove the last run's verdict first of all, so that a run that is refused leaves no pass behind."""
    if out is not None:
        folders = [Path(out)]
    elif isinstance(study, Mapping):
        folders = [Path("build", folder_name(str(study.get("name", "study"))))]
    else:
        # A study that cannot be read cannot tell its name, but its last manifest knows its file.
        folders = [
            path.parent for path in Path("build").glob("*/manifest.json") if _came_from(path.parent, study)
        ]
    for folder in folders:
        withdraw(folder)


def _came_from(folder: Path, study: PathLike) -> bool:
    manifest = Store(folder).last_manifest()
    files = manifest.study if manifest else {}
    if Path(study).absolute() in files or BUILT_IN / f"{study}.toml" in files:
        return True
    return not files and folder.name == folder_name(Path(study).stem)


def plan_study(
    study: Study, store: Store, ranks: int, installed: Mapping[str, str]
) -> tuple[list[Sweep], Inputs | None]:
    """The sweeps, with the files beside the study in their keys if a solver may read those."""
    solvers = solvers_of(study)
    sweeps = plan(solvers, ranks=ranks, installed=installed)
    if not any(solver.reads_folder for solver in solvers):
        return sweeps, None
    baselines = [Path(setting.gate.baseline) for setting in study.settings if setting.gate.baseline]
    skipped = [*store.own_paths, *baselines, *filter(None, [study.path])]
    last = store.last_manifest()
    reuse = any(sweep.dependencies.reuse for sweep in sweeps)
    inputs = Inputs.of(study.folder, skipped, reuse, last.inputs if last else None)
    if last and last.inputs and store.interrupted():
        inputs = inputs.resuming(last.inputs)
    return [replace(sweep, inputs=inputs.fingerprint) for sweep in sweeps], inputs


def run_in(
    pool: Pool,
    study: PathLike | Mapping[str, Any],
    out: PathLike | None,
    options: Options,
    progress: Progress | None = None,
) -> Result:
    """Run one study with the workers of a pool."""
    loaded = load_study(study)
    if options.baseline is not None:
        path = str(Path(options.baseline).absolute())
        loaded = replace(
            loaded, settings=tuple(setting.changed("gate", baseline=path) for setting in loaded.settings)
        )
    if options.update_baseline:
        _check_baseline_files(loaded)
    store = Store(Path("build", folder_name(loaded.name)) if out is None else Path(out))
    solvers = solvers_of(loaded)
    resumed = store.interrupted() if options.resume else ()
    if options.scheduler is None and options.ranks == 1 and (options.fresh or not store.has_manifest()):
        solves = sum(len(setting.sizes) * len(setting.steps or [0]) for setting in loaded.settings)
        pool.prepare(solvers[0], solves)
    runner = Runner(
        store, pool, options.scheduler, options.fresh, resumed, options.verbose, progress=progress
    )
    sweeps, inputs = plan_study(loaded, store, options.ranks, options.installed)
    named = (loaded.path, *(getattr(setting.mesh, "file", None) for setting in loaded.settings))
    origin = {"study": {Path(path): file_digest(Path(path)) for path in named if path}, "inputs": inputs}
    deciding = Run(loaded.name, runner, sweeps, options.update_baseline, origin)
    manifest = deciding.decide()
    with store.lock:
        # Another run into the same folder may have replaced the manifest and some results meanwhile.
        stamps = runner.restore(job for sweep in deciding.sweeps for job in sweep.jobs)
        manifest = manifest.model_copy(update={"stamps": stamps, "inputs": inputs and inputs.ended()})
        store.save_manifest(manifest)
        judged = publish(manifest, runner.outcomes, store)
    return Result(
        judged.assessment, store.directory.absolute(), judged.broken, errors_csv(manifest, runner.outcomes)
    )


def _check_baseline_files(study: Study) -> None:
    paths = {Path(setting.gate.baseline) for setting in study.settings if setting.gate.baseline is not None}
    if not paths:
        raise InputError(
            "--update-baseline: name the file with gate.baseline in the study, or with --baseline"
        )
    for path in paths:
        if path.exists():
            read_baseline(path)
