"""A study from start to end: plan, solve what is missing, judge and report."""

import threading
from dataclasses import replace
from pathlib import Path

from verification._baseline import read_baseline, update_baselines
from verification._exceptions import InputError
from verification._files import folder_name
from verification._gate import Judged, judge_results
from verification._outputs import begin, preload, publish
from verification._study._loading import Study
from verification._sweep._plan import plan_study
from verification._sweep._running import STDERR, check_jobs, run_jobs
from verification._sweep._store import Store


def default_folder(study: Study) -> Path:
    return Path("build", folder_name(study.name))


def with_baseline(study: Study, path: Path) -> Study:
    """The study, gated against this baseline file."""
    gates = (setting.gate.model_copy(update={"baseline": str(path.absolute())}) for setting in study.settings)
    settings = (
        setting.model_copy(update={"gate": gate}) for setting, gate in zip(study.settings, gates, strict=True)
    )
    return replace(study, settings=tuple(settings))


def run_study(
    study: Study,
    out: Path,
    *,
    workers: int | None = None,
    ranks: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    update_baseline: bool = False,
) -> Judged:
    """Run the study into the folder `out`."""
    if update_baseline:
        _check_baseline_files(study)
    plan, store = plan_study(study, ranks=ranks, baseline=not update_baseline), Store(out)
    missing = [job for job in plan.jobs if fresh or not store.has(job)]
    check_jobs(missing, local=scheduler is None)
    store.prepare()
    for note in plan.manifest.notes:
        STDERR.print(f"warning: {note}")
    STDERR.print(f"{study.name}: {len(plan.jobs) - len(missing)} results reused, {len(missing)} to solve")

    begin(plan.manifest, store)
    for job in missing:
        store.forget(job)
    if missing:
        loading = threading.Thread(target=preload, daemon=True)
        loading.start()
        run_jobs(missing, store, workers=workers, scheduler=scheduler)
        loading.join()

    if update_baseline and judge_results(plan.manifest, store).assessment.passed:
        for path in update_baselines(study.settings, plan.manifest.groups, store):
            STDERR.print(f"baseline written to {path}")
        plan = replace(plan, manifest=plan_study(study, ranks=ranks).manifest)
    elif update_baseline:
        STDERR.print("the baseline is left as it was, because the rates do not pass")
    return publish(plan.manifest, store, current=True)


def _check_baseline_files(study: Study) -> None:
    paths = {Path(setting.gate.baseline) for setting in study.settings if setting.gate.baseline is not None}
    if not paths:
        raise InputError(
            "--update-baseline: name the file with gate.baseline in the study, or with --baseline"
        )
    for path in paths:
        if path.exists():
            read_baseline(path)
