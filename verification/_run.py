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

import reports
from verification._deciding import Run
from verification._exceptions import InputError
from verification._files import folder_name
from verification._gate._baseline import read_baseline
from verification._report import errors_csv, publish
from verification._solvers._choice import solvers_of
from verification._study._loading import Study, load_study
from verification._sweep._plan import plan
from verification._sweep._running import Runner
from verification._sweep._store import Store

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, repr=False)
class Result:
    """What a study found. In Jupyter it displays its rate tables and figures."""

    assessment: "reports.Assessment"
    folder: Path
    """Where the report is."""
    broken: bool
    """Whether a solve failed, as opposed to giving errors that fall short."""
    _csv: str = field(repr=False)

    @property
    def passed(self) -> bool:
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
    """Run a built-in study, a TOML file or a dict shaped like one. The options are those of `sosm run`.

    A study that does not pass is a result. Bad input raises `InputError`, and a machine that lacks
    something `MachineError`.
    """
    for name, count in (("jobs", 1 if jobs is None else jobs), ("ranks", ranks)):
        if not isinstance(count, int) or count < 1:
            raise InputError(f"{name} must be a whole number of at least 1, not {count!r}")
    if fresh and resume:
        raise InputError("--fresh solves everything again, and --resume does not; give only one")
    loaded = load_study(study)
    if baseline is not None:
        settings = (
            setting.changed("gate", baseline=str(Path(baseline).absolute())) for setting in loaded.settings
        )
        loaded = replace(loaded, settings=tuple(settings))
    if update_baseline:
        _check_baseline_files(loaded)
    store = Store(Path("build", folder_name(loaded.name)) if out is None else Path(out))
    runner = Runner(store, jobs, scheduler, fresh, store.interrupted() if resume else (), verbose)
    with closing(runner):
        manifest = Run(loaded.name, runner, plan(solvers_of(loaded), ranks=ranks), update_baseline).decide()
    judged = publish(manifest, runner.outcomes, store, current=True)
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
