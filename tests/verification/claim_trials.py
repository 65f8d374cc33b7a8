"""Test the claims of passing studies, by putting twice the claimed mistake into the solver itself.

Run as a script, it prints the table in docs/method/error-rates.md. It may be given a first seed and a count.
"""

import contextlib
import io
import sys
from collections import Counter

import numpy as np
from in_process import assessed, counted
from small_solvers import study

MISTAKES = {
    "differences": {"k": "k", "b": "b", "c": "c", "xx": "-k*laplacian(u)"},
    "elements": {"k": "k", "x": "x", "c": "c"},
    "taylor_hood": {"nu": "nu", "drag": "drag", "spin": "spin", "grad(p)": "grad(p)"},
    "upwind": {"a": "a", "b": "b", "c": "c"},
    "burgers": {"a": "a", "nu": "nu"},
}
"""For each solver, the term whose claim covers each mistake that it can make, beside that in its source."""
ROWS = {
    "Direct solvers": [(kind, {}) for kind in MISTAKES],
    "Unstructured meshes, loose tolerances, three levels": [
        ("elements", {"variant": "unstructured"}),
        ("elements", {"variant": "loose"}),
        ("differences", {"variant": "loose"}),
        ("differences", {"variant": "three levels"}),
    ],
    "A wall's flux from the exact gradient": [
        ("elements", {"variant": "gradient"}),
        ("elements", {"variant": "own flux"}),
    ],
    "Iterations from the exact field": [
        (kind, {"tolerance": tolerance})
        for kind in ("differences", "elements", "upwind")
        for tolerance in (1e-4, 1e-5, 1e-6, 1e-8)
    ],
}
COLUMNS = ("studies", "pass", "with a claim", "mistakes", "fail", "inconclusive", "false pass")


def trial(kind, seed, parameters):
    """The counts of one study. Its weakest claim is tried, and one more that the seed draws."""
    generator = np.random.default_rng(seed)
    with contextlib.redirect_stderr(io.StringIO()):
        right = assessed(study(kind, seed, **parameters))
        least = {term.name: term.sensitivity for term in reversed(right.report.terms)}
        mistakes = MISTAKES[kind] | {"source": "source"}
        claims = {wrong: least[term] for wrong, term in mistakes.items() if least.get(term)}
        if right.verdict != "pass" or not claims:
            return Counter({"studies": 1, "pass": right.verdict == "pass"})
        counts = Counter(["studies", "pass", "with a claim"])
        *others, weakest = sorted(claims, key=claims.get)
        for wrong in (weakest, *generator.permutation(others)[:1].tolist()):
            sign = 1 if claims[wrong] > 0.25 else generator.choice((-1, 1))
            by = float(1 + 2 * sign * claims[wrong])
            verdict = assessed(study(kind, seed, wrong=wrong, by=by, **parameters)).verdict
            counts.update(["mistakes", "false pass" if verdict == "pass" else verdict])
            if verdict != "fail":
                print(f"{verdict}: {kind}, seed {seed}, {parameters}, {wrong} by {by:.6g}", flush=True)
    return counts


def table(first_seed=5000, seeds=14):
    trials = [
        (row, kind, first_seed + seed, parameters)
        for row, solvers in ROWS.items()
        for kind, parameters in solvers
        for seed in range(seeds)
    ]
    return counted(trial, trials, COLUMNS)


if __name__ == "__main__":
    print(table(*map(int, sys.argv[1:])))
