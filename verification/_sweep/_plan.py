"""Turn a study into jobs, and into a manifest that says what is expected of them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import mms
from verification._baseline import Baseline, read_baseline
from verification._exceptions import InputError
from verification._study._checks import check_setting
from verification._study._exact import exact_solution
from verification._study._labels import label_settings
from verification._study._loading import Study
from verification._study._schema import Setting
from verification._sweep._external import check_solver
from verification._sweep._fingerprint import external_fingerprint, own_fingerprint
from verification._sweep._jobs import Job
from verification._sweep._memory import cell_count
from verification._sweep._store import Group, Manifest

_MIN_CELLS_PER_RANK = 8
_VISCOUS_MARGIN = 8
"""Rates begin to sink where the mesh spacing is about this many viscous lengths."""
_PAPER_RATES = {"mu": 2, "p": 2, "tau": 2, "div_sigma": 2, "grad_mu": 1, "grad_p": 1, "div_tau": 1}
_PUBLISHED = {
    "aw-cg1": _PAPER_RATES | {"v_species": 1, "driving_force": 1},
    "aw-cg2": _PAPER_RATES | {"v_species": 2, "driving_force": 2},
}
"""The rates that the paper reports for its own experiment."""


@dataclass(frozen=True)
class Plan:
    jobs: tuple[Job, ...]
    manifest: Manifest


def plan_study(study: Study, *, ranks: int = 1, mistake: str | None = None, baseline: bool = True) -> Plan:
    """Check the study, and list its jobs. Without `baseline`, stored baselines take no part in the gate."""
    folder, fingerprint = study.path.parent, own_fingerprint()
    for setting in study.settings:
        check_setting(setting)
        if setting.solver.external:
            check_solver(setting, folder)
            if ranks > 1:
                raise InputError("--ranks applies only to the built-in solver; put mpiexec in solver.command")
    solvers = {s.solver.model_dump_json(): s.solver for s in study.settings if s.solver.external}
    theirs = {key: {"solver": external_fingerprint(solver, folder)} for key, solver in solvers.items()}
    paths = {setting.gate.baseline for setting in study.settings if baseline}
    baselines = {path: read_baseline(Path(path)) for path in paths if path is not None}

    jobs: dict[str, Job] = {}
    groups: list[Group] = []
    notes: list[str] = []
    for setting, (title, labels) in zip(study.settings, label_settings(study.settings), strict=True):
        marks = fingerprint | theirs.get(setting.solver.model_dump_json(), {})
        job = partial(Job, setting, title=title, fingerprint=marks, folder=folder, mistake=mistake)
        solves = [job(size, ranks=_ranks(setting, size, ranks)) for size in setting.mesh.sizes]
        stability = [job(size, task="stability") for size in sorted(setting.gate.stability or ())]
        jobs |= {job.key: job for job in (*solves, *stability)}
        groups.append(
            Group(
                title=title,
                labels=labels,
                solves={job.size: job.key for job in solves},
                stability={job.size: job.key for job in stability},
                expectations=_expectations(setting),
                floor=0.0 if setting.solver.external else setting.solver.tolerance,
                violations=[] if setting.solver.external else list(setting.family.violations()),
                baseline=_accepted_errors(setting, baselines),
                baseline_tolerance=setting.gate.baseline_tolerance,
            )
        )
        notes += (f"{title}: {warning}" for warning in _warnings(setting))
    return Plan(
        tuple(jobs.values()), Manifest(name=study.name, groups=groups, notes=notes, fingerprint=fingerprint)
    )


def _ranks(setting: Setting, size: int, wanted: int) -> int:
    """Fewer ranks on a mesh so small that some would have no cell."""
    return 1 if wanted == 1 else max(1, min(wanted, int(cell_count(setting, size)) // _MIN_CELLS_PER_RANK))


def _accepted_errors(
    setting: Setting, baselines: Mapping[str, Baseline]
) -> dict[int, dict[str, float]] | None:
    baseline = baselines.get(setting.gate.baseline or "")
    return None if baseline is None else baseline.errors_of(setting)


def _expectations(setting: Setting) -> dict[str, dict[str, float | None]]:
    if setting.solver.external:
        return {name: {"stated": order} for name, order in setting.gate.expect.items()}
    scheme = setting.discretization
    orders = {name: asdict(order) for name, order in setting.family.orders(scheme.coefficients).items()}
    if setting.solution and setting.solution.kind == "paper" and scheme.coefficients == "dg0":
        for name, rate in _PUBLISHED.get(scheme.family, {}).items():
            orders[name]["published"] = rate
    for name, stated in setting.gate.expect.items():
        known = orders[name.lower()]
        # A known transient says where the rate settles: it excuses no drift towards a higher order.
        transient = known["transient"] if stated <= (known["observed"] or 0) else None
        orders[name.lower()] = {"stated": stated, "transient": transient, "published": known.get("published")}
    return orders


def _warnings(setting: Setting) -> list[str]:
    if setting.solver.external:
        return []
    warnings = [f"the family breaks a structural condition: {text}" for text in setting.family.violations()]
    exact = exact_solution(setting)
    length = mms.viscous_length(exact)
    finest = cell_count(setting, setting.mesh.sizes[-1])
    spacing = (finest / (2 if exact.dimension == 2 else 6)) ** (-1 / exact.dimension)
    if length > spacing / _VISCOUS_MARGIN:
        formula, more = ("η|v|/p", ", or raise the pressure") if exact.material.gaseous else ("η|v|κ", "")
        warnings.append(
            f"the viscous length {formula} = {length:.2g} is too large for the finest spacing {spacing:.2g}, "
            f"so the errors in mu, p and tau may stall. Lower the viscosities or the velocity by a factor of "
            f"{2 * _VISCOUS_MARGIN * length / spacing:.0f}{more}."
        )
    return warnings
