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
from verification._solvers._choice import solvers_of
from verification._study._loading import load_study
from verification._sweep._plan import plan
from verification._sweep._running import Runner
from verification._sweep._store import Store


class Here(Runner):
    def solve(self, jobs, meanwhile=None):
        self.outcomes |= {job.key: job.sweep.solver.solve(job.level) for job in jobs}


def decided(tables):
    """The manifest and the outcomes."""
    with tempfile.TemporaryDirectory() as folder:
        runner = Here(Store(Path(folder)))
        return Run("test", runner, plan(solvers_of(load_study(tables))), False).decide(), runner.outcomes


def assessed(tables):
    return judge_results(*decided(tables), final=True).assessment


def said(assessment):
    text = io.StringIO()
    print_report(assessment, Console(file=text, width=120), brief=True)
    return text.getvalue()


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
