"""What is asked of a solver whose study has unknowns in place of exact fields."""

from collections.abc import Mapping
from typing import Any

import mms
from verification._exceptions import InputError
from verification._solvers._extent import Extent, coordinate_names
from verification._solvers._interface import EquationGate, Level, Outcome
from verification._solvers._patches._outcome import equation_gate, fitted_outcome, is_timed
from verification._solvers._wanted import Wanted
from verification._study._exact import stated_equations
from verification._study._settings import ExternalSetting

_MOST_TIMES = 33


def check_unknowns(setting: ExternalSetting) -> None:
    """Refuse keys that make no sense without an exact solution."""
    equations = stated_equations(setting)
    gate = setting.gate
    named = {
        "gate.expect": list(gate.expect),
        "gate.expect_time": list(gate.expect_time),
        "norms.remove_mean": setting.norms.remove_mean,
    }
    for key, names in named.items():
        for name in names:
            if name not in equations.shapes:
                raise InputError(f"{key}: {name!r} is not among the unknowns: {', '.join(equations.shapes)}")
    if gate.baseline is not None:
        raise InputError("gate.baseline: it holds errors, and those need solution.fields")
    if not (gate.limit or gate.expect or gate.expect_time):
        raise InputError("gate.limit: without it and without gate.expect, nothing would be verified")
    if len(setting.sizes) < 3:
        raise InputError(f"mesh.cells: too few meshes; a verdict needs 3, but there are {len(setting.sizes)}")
    if is_timed(equations) and 0 < len(setting.steps) < 3:
        raise InputError(
            "time.steps: an error in time would stay in the residual. List three numbers or more, or pair "
            "them with the meshes"
        )


def gate_of(setting: ExternalSetting) -> EquationGate:
    return equation_gate(
        stated_equations(setting),
        gated=setting.gate.limit,
        sensitivity=setting.gate.sensitivity,
        remove_mean=tuple(setting.norms.remove_mean),
    )


def wanted_of(setting: ExternalSetting) -> Wanted:
    equations = stated_equations(setting)
    end = setting.time.end if setting.time else None
    return Wanted(
        equations.shapes,
        equations.dimension,
        equations.coordinates,
        end,
        _MOST_TIMES if is_timed(equations) else 0,
        complete=True,
        is_complex=equations.is_complex,
    )


def outcome_of(setting: ExternalSetting, level: Level, reported: Mapping[Any, Any]) -> Outcome:
    equations, wanted = stated_equations(setting), wanted_of(setting)
    snapshots = {}
    for time, fields in wanted.snapshots(reported).items():
        wanted.require(fields, reported)
        snapshots[time] = {name: wanted.sampled(name, fields[name]) for name in wanted.shapes}
    outcome = fitted_outcome(equations, level, snapshots)
    if setting.solution is None or setting.solution.domain is None:
        return outcome
    first_field = next(iter(snapshots[max(snapshots)].values()))
    return outcome.model_copy(update={"extent": _extent(equations, first_field.points)})


def _extent(equations: mms.PdeEquations, points: Any) -> Extent:
    spans = [[column.min(), column.max()] for column in points.T]
    names = coordinate_names(equations)
    volume = (points.max(axis=0) - points.min(axis=0)).prod()
    return Extent(names=names, spans=spans, measure=volume, volume=None, domain=equations.domain.tolist())
