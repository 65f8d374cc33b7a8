"""The evidence that a solver starts from the exact fields. Diffusion can hide a wrong start by the end."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

import mms
import reports
from verification._arrays import Array
from verification._gate._coverage import MARGIN
from verification._gate._findings import Findings
from verification._gate._limits import TOLERABLE
from verification._gate._placing._places import evolving_fields
from verification._gate._placing._site_bench import SiteBench
from verification._gate._sizes import mesh_sizes
from verification._solvers._patches._sites import INSIDE
from verification._study._exact import described_solution
from verification._sweep._record import Record

_LEAST_ORDER = 0.25


@dataclass(frozen=True)
class _Start:
    """One field at t = 0, on the three finest meshes. Its sizes are root mean squares."""

    name: str
    errors: Array
    falls: Array
    """The share of each error that the next may keep, and still count as vanishing."""
    size: float
    tolerable: float

    @property
    def is_wrong(self) -> bool:
        stalls = (self.errors[1:] > self.errors[:-1] * self.falls).all()
        return bool(stalls and self.errors[-1] > self.tolerable)

    @property
    def sensitivity(self) -> float:
        """A factor fails if it outweighs the errors, however those may add to it."""
        error, fall = self.errors.max(), self.falls.max()
        return float(MARGIN * max(error * (1 + fall) / (1 - fall), self.tolerable + error) / self.size)


def findings(record: Record) -> Findings:
    checks = []
    for start in _starts(record):
        if start.is_wrong:
            reason = f"at t = 0 it has an error of {start.errors[-1]:.1e}, which does not vanish with h"
            checks.append(reports.Check(f"initial values of {start.name}", False, reason, record.title))
    return Findings(checks=tuple(checks))


def claims(record: Record) -> tuple["reports.Coverage", ...]:
    """The sensitivity of the initial values of each field that does not start from 0."""
    return tuple(
        reports.Coverage(start.name, "initial", start.sensitivity, group=record.title)
        for start in _starts(record)
        if start.size > start.tolerable and 0 < start.sensitivity < 1
    )


def _starts(record: Record) -> Iterator[_Start]:
    """The start of each field that evolves, if the three finest meshes have the fields at t = 0."""
    fits = [outcome.site_fits for outcome in record.meshes.values()][-3:]
    timed = [fit for fit in fits if fit is not None and fit.times[0] == 0 and fit.times[-1] > 0]
    if not record.expected.limits or len(timed) < 3 or len({fit.box for fit in timed}) > 1:
        return
    exact = described_solution(record.expected.statement)
    assert isinstance(exact, mms.PdeSolution)
    bench = SiteBench(exact.equations, exact, timed[-1], INSIDE, 0.0)
    sizes = np.array(mesh_sizes(record.meshes)[-3:])
    if not bench:
        return
    for name in evolving_fields(exact, timed[-1]):
        orders = (0,) * (exact.dimension + 1)
        wanted = [mms.Derivative(name, index, orders) for index in np.ndindex(exact.equations.shapes[name])]
        # These are the fits of the lowest degree, on the largest patch.
        errors = np.array([norm(bench.size(bench.fitted(fit, wanted)[0])[0]) for fit in timed])
        size = float(norm(bench.size(bench.exact_derivatives(wanted))[0]))
        tolerable = TOLERABLE * max(record.finest.scales[f"{name}_max"], size)
        yield _Start(name, errors, (sizes[1:] / sizes[:-1]) ** _LEAST_ORDER, size, tolerable)
