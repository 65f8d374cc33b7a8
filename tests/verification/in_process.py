"""Run a whole study in this process, which spares it the start of a worker and the writing of a report."""

import io
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from rich.console import Console

from reports import print_report
from verification._deciding import Run
from verification._gate._judging import judge_results
from verification._machine import installation
from verification._solvers._choice import solvers_of
from verification._study._loading import load_study
from verification._sweep._plan import manifest_of, plan
from verification._sweep._running import Runner
from verification._sweep._store import Store

INSTALLED = installation()


def planned(tables):
    return plan(solvers_of(load_study(tables)), installed=INSTALLED)


class Here(Runner):
    def solve(self, jobs, meanwhile=None):
        self.outcomes |= {job.key: job.sweep.solver.solve(job.level) for job in jobs}


def decided(tables):
    """The manifest and the outcomes."""
    with tempfile.TemporaryDirectory() as folder:
        runner = Here(Store(Path(folder)))
        return Run("test", runner, planned(tables), False).decide(), runner.outcomes


def assessed(tables):
    return judge_results(*decided(tables), final=True).assessment


def plain_study(solver, **tables):
    """A study of order 2 on four meshes. The solver is a function, or the study's table."""
    solver = solver if isinstance(solver, dict) else {"callable": solver}
    return {"solver": solver, "mesh": {"cells": [8, 16, 32, 64]}, "gate": {"expect": {"u": 2}}} | tables


def sweep_of(solver, **tables):
    return planned(plain_study(solver, **tables))[0]


def assessed_once(solver, **tables):
    """The assessment of the listed levels alone, with no probe and no added level."""
    sweep = sweep_of(solver, **tables)
    results = {job.key: sweep.solver.solve(job.level) for job in sweep.jobs}
    return judge_results(manifest_of("", [sweep]), results).assessment


def said(assessment):
    text = io.StringIO()
    print_report(assessment, Console(file=text, width=120), brief=True)
    return text.getvalue()


def only_cause(tables):
    """The one cause of a study that fails."""
    assessment = assessed(tables)
    assert assessment.verdict == "fail"
    (cause,) = assessment.report.causes
    return cause


def words(assessment):
    """What is printed, on one line."""
    return " ".join(said(assessment).split())


def counted(trial, trials, columns):
    """A Markdown table of the counts of some trials. Each is the name of its row, and then its arguments."""
    names, *arguments = zip(*trials, strict=True)
    rows = defaultdict(Counter)
    with ProcessPoolExecutor() as pool:
        for row, counts in zip(names, pool.map(trial, *arguments), strict=True):
            rows[row].update(counts)
    rows["All"] = sum(rows.values(), Counter())
    lines = [("", *map(str.capitalize, columns)), ("---", *["--:"] * len(columns))]
    lines += [(row, *(str(int(counts[name])) for name in columns)) for row, counts in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
