"""Judge stored results: rates, error sizes, failed solves, structural conditions and stability."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import reports
from verification._sweep._store import Group, Manifest, Outcome, Store

_SINGULAR = 1e-7
"""An inf-sup constant below this is zero but for round-off."""
_MAX_DECAY = 0.2
"""The order in h at which an inf-sup constant may still be falling. Unstable pairings lose a whole order."""


@dataclass(frozen=True)
class Judged:
    assessment: "reports.Assessment"
    broken: bool
    """Whether a solve failed or is missing, other than for a family known to be unsuitable."""


def judge_results(manifest: Manifest, store: Store) -> Judged:
    series: list[reports.Series] = []
    checks: list[reports.Check] = []
    finished, broken = [], False
    for group in manifest.groups:
        solves, stability = (outcomes(keys, store) for keys in (group.solves, group.stability))
        series += _series(group, solves)
        checks += _checks(group, solves, stability)
        everything = [*solves.values(), *stability.values()]
        broken |= not group.violations and any(outcome.failure for outcome in everything)
        finished += [outcome for outcome in everything if not outcome.failure]
    provenance = {name: value for name, value in manifest.fingerprint.items() if value != "absent"}
    if finished:
        provenance["hosts"] = ", ".join(sorted({outcome.host for outcome in finished}))
        provenance["finished"] = max(outcome.finished for outcome in finished)
    report = reports.Report(
        manifest.name, tuple(series), checks=tuple(checks), notes=tuple(manifest.notes), provenance=provenance
    )
    return Judged(reports.assess(report), broken)


def outcomes(keys: Mapping[int, str], store: Store) -> dict[int, Outcome]:
    """The outcome on each mesh, coarse to fine. A missing one counts as a failure."""
    missing = Outcome(failure="no result is stored; run the study again")
    return {size: store.outcome(key) or missing for size, key in sorted(keys.items())}


def _series(group: Group, solves: Mapping[int, Outcome]) -> Iterator["reports.Series"]:
    def column(name: str) -> tuple[float, ...] | None:
        values = [getattr(outcome, name) for outcome in solves.values()]
        return None if set(values) == {None} else tuple(math.nan if v is None else v for v in values)

    reported = (name for outcome in solves.values() for name in outcome.errors)
    for quantity in dict.fromkeys((*group.expectations, *reported)):
        baseline = None
        if group.baseline is not None and quantity in group.expectations:
            baseline = tuple(group.baseline.get(size, {}).get(quantity) for size in solves)
        yield reports.Series(
            f"{group.title}: {quantity}",
            _mesh_sizes(solves),
            tuple(outcome.errors.get(quantity, math.nan) for outcome in solves.values()),
            reports.Expectation(**group.expectations.get(quantity, {})),
            quantity=quantity,
            group=group.title,
            labels=group.labels,
            floor=group.floor,
            baseline=baseline,
            baseline_tolerance=group.baseline_tolerance,
            dofs=column("dofs"),
            seconds=column("seconds"),
            iterations=column("iterations"),
        )


def _mesh_sizes(solves: Mapping[int, Outcome]) -> tuple[float, ...]:
    """The measured h. A solve that died before measuring it gets a nominal one, to keep its row."""
    nominal = {size: 2.0**-size if 0 in solves else 1 / size for size in solves}
    scale = next((outcome.h / nominal[size] for size, outcome in solves.items() if outcome.h), 1.0)
    return tuple(outcome.h or scale * nominal[size] for size, outcome in solves.items())


def _checks(
    group: Group, solves: Mapping[int, Outcome], stability: Mapping[int, Outcome]
) -> Iterator["reports.Check"]:
    for violation in group.violations:
        yield reports.Check("structural condition", False, violation, group.title)
    for kind, results in (("solve", solves), ("inf-sup constant", stability)):
        for size, outcome in results.items():
            if outcome.failure:
                yield reports.Check(f"{kind} on mesh {size}", False, outcome.failure, group.title)
    measured = [(o.h, o.inf_sup) for o in stability.values() if o.h is not None and o.inf_sup is not None]
    if stability and len(measured) == len(stability):
        yield reports.Check("inf-sup constant", *judge_stability(measured), group.title)


def judge_stability(constants: list[tuple[float, float]]) -> tuple[bool, str]:
    """Whether the inf-sup constants, given with h from coarse to fine, stay away from zero."""
    listed = ", ".join(f"{constant:.3g}" for _, constant in constants)
    if not all(constant > _SINGULAR for _, constant in constants):
        return False, f"{listed}: the linear system is singular"
    (h0, coarse), (h1, fine) = constants[-2:]
    decay = math.log(coarse / fine) / math.log(h0 / h1)
    if decay > _MAX_DECAY:
        return False, f"{listed}: falls like h^{decay:.2f}, so it is not bounded away from zero"
    return True, f"{listed}: bounded"
