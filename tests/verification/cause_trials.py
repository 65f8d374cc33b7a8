"""Measure how well the causes of failures are placed and named, with mistakes put into the solvers.

Run as a script, it prints the table in docs/method/error-rates.md. It may be given a first seed and a count.
"""

import contextlib
import io
import sys
from collections import Counter

import faulty_solvers
import numpy as np
from in_process import assessed, counted

COLUMNS = ("right", "false alarm", "mistakes", "pass", "placed", "named", "first", "innocent")
ROWS = {
    "plane": "Finite volumes",
    "graded": "The same, graded",
    "cube": "The same in 3D",
    "cylinder": "The same, axisymmetric",
    "stepping": "The same in time",
    "differences": "Finite differences in 1D",
    "disc": "scikit-fem in a disc",
}


def fits(found, kind, name, size):
    """Whether an explanation is the right one, with its size within 20%."""
    right = 1 if kind == "factor" else 0
    same = (found.kind, found.name and found.name.lstrip("-")) == (kind, name)
    return same and abs(found.size - size) <= 0.2 * abs(size - right)


def trial(kind, seed, mistakes):
    with contextlib.redirect_stderr(io.StringIO()):
        assessment = assessed(faulty_solvers.study(kind, seed, *mistakes))
    causes, known = assessment.report.causes, [faulty_solvers.MISTAKES[kind][name] for name in mistakes]
    counts = Counter(innocent=sum(cause.equation not in [place for place, *_ in known] for cause in causes))
    if not mistakes:
        counts.update({"right": 1, "false alarm": assessment.verdict == "fail" or bool(causes)})
    for place, *what in known:
        own = [cause for cause in causes if cause.equation == place]
        counts.update({"mistakes": 1, "pass": assessment.verdict == "pass", "placed": bool(own)})
        counts.update(named=any(fits(one, *what) for cause in own for one in (cause, *cause.alike)))
        counts.update(first=any(fits(cause, *what) for cause in own))
    if counts["innocent"] or counts["false alarm"] or counts["named"] < len(known):
        said = [cause.reason or f"{cause.equation}: {cause.name} {cause.size:.4f}" for cause in causes]
        print(f"{kind}, seed {seed}, {mistakes}: {assessment.verdict}, {said}", file=sys.stderr)
    return counts


def table(first_seed=9000, seeds=2, right_seeds=30):
    """Each mistake by itself, and three pairs, on a few seeds; and right code on many."""
    trials = []
    for kind, row in ROWS.items():
        names = list(faulty_solvers.MISTAKES[kind])
        trials += [(row, kind, first_seed + seed, ()) for seed in range(right_seeds)]
        for seed in range(first_seed, first_seed + seeds):
            generator = np.random.default_rng([seed, len(kind)])
            pairs = [tuple(generator.choice(names, 2, replace=False).tolist()) for _ in range(3)]
            trials += [(row, kind, seed, (name,)) for name in names]
            trials += [("Two mistakes at once", kind, seed, pair) for pair in pairs]
    return counted(trial, sorted(trials, key=lambda one: one[0].startswith("Two")), COLUMNS)


if __name__ == "__main__":
    print(table(*map(int, sys.argv[1:])))
