"""Solve a case on each of its meshes, and write its outputs."""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import reports
import sosm
from verification._case._equations import judge_equations
from verification._case._figures import FIGURES, draw_figures
from verification._case._loading import Setup, with_free_outflow
from verification._case._measures import Measures, SolvedLevel, solve_level
from verification._case._verdict import assess_case, mixing, rolls_appear
from verification._exceptions import InputError, MachineError
from verification._machine import missing_firedrake

FORMAT_VERSION = 1
_OUTPUTS = ("summary.json", "failure.json", "fields.vtu", *FIGURES)


def run_case(setup: Setup, folder: Path) -> reports.Assessment:
    """Solve, judge and write. `summary.json` is removed first and written last, so it is never stale."""
    missing = missing_firedrake()
    if missing:
        raise MachineError(missing)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out: {folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    reports.withdraw_report(folder)
    for name in _OUTPUTS:
        (folder / name).unlink(missing_ok=True)
    try:
        solves = _solve_levels(setup, folder)
    except MachineError as error:
        depleted = isinstance(error.__cause__, sosm.DepletionError)
        freed = with_free_outflow(setup) if depleted else None
        if freed is None:
            raise
        print(f"warning: {freed.notes[0]}", file=sys.stderr)
        (folder / "failure.json").unlink()
        setup = freed
        solves = _solve_levels(setup, folder)
    levels = [solved.measures for solved in solves]
    assessment = assess_case(setup, levels, judge_equations(setup, solves))
    solves[-1].flow.write_vtu(folder / "fields.vtu", setup.case.mixture.species)
    draw_figures(setup, solves, folder)
    reports.write_report(assessment, folder)
    _write_json(folder / "summary.json", _summary(setup, levels, assessment))
    return assessment


def _solve_levels(setup: Setup, folder: Path) -> list[SolvedLevel]:
    """Solve on each mesh. If one does not converge, leave its history in `failure.json`."""
    solves = []
    for number, (refinements, problem) in enumerate(setup.problems.items(), 1):
        title = f"mesh {number} of {len(setup.problems)}, {len(problem.mesh.cells):,} cells"
        print(f"{title}: assembling, and compiling any new kernels", file=sys.stderr, flush=True)
        try:
            solves.append(solve_level(setup, refinements, _progress(setup.case.solver.tolerance)))
        except sosm.InputError as error:
            raise InputError(str(error)) from error
        except sosm.NotConvergedError as error:
            where = folder / "failure.json"
            _write_json(where, {"refinements": refinements, "reason": error.reason, "history": error.history})
            raise MachineError(f"{title}: {error}. The history is in {where}.") from error
        finally:
            print(file=sys.stderr)
    return solves


def _progress(tolerance: float) -> Callable[[int, float], None]:
    end = "\r" if sys.stderr.isatty() else "\n"

    def show(step: int, update: float) -> None:
        line = f"  solve {step:3}: update {update:.1e}, tolerance {tolerance:g}"
        print(line, end=end, file=sys.stderr, flush=True)

    return show


def _summary(setup: Setup, levels: Sequence[Measures], assessment: reports.Assessment) -> dict[str, Any]:
    """The content of `summary.json`."""
    scales = setup.scales
    judged = assessment.to_json()
    convergence = mixing(levels)
    return {
        "name": setup.name,
        "verdict": assessment.verdict,
        "species": setup.case.mixture.species,
        **asdict(levels[-1]),
        "rolls_appear": rolls_appear(levels),
        "mixing": asdict(convergence) if convergence else None,
        "notes": list(assessment.report.notes),
        "checks": judged["checks"],
        "series": judged["series"],
        "balances": judged["balances"],
        "causes": judged["causes"],
        "scales": {key: getattr(scales, key) for key in ("length", "speed", "concentration", "stress")},
        "groups": scales.groups(),
        "section": {"point": setup.plane.point.tolist(), "normal": setup.plane.normal.tolist()},
        "meshes": [asdict(level) for level in levels],
        "case": setup.case.model_dump(exclude_none=True),
        "versions": {name: version(name) for name in ("sosm-verify", "firedrake")},
    }


def _write_json(path: Path, content: dict[str, Any]) -> None:
    # JSON has no NaN or infinity, so they become null.
    plain = json.loads(json.dumps(content), parse_constant=lambda _: None)
    reports.write_atomically(path, json.dumps({"format_version": FORMAT_VERSION, **plain}, indent=2) + "\n")
