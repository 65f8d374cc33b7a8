"""Measure how well a solver is judged from its ordinary output, with mistakes put into the solver itself.

Run as a script, it prints the table in docs/method/error-rates.md. It may be given a first seed and a count.
It needs FiPy, which `./run examples fipy` installs.
"""

import contextlib
import io
import sys
from collections import Counter

import numpy as np
from in_process import assessed, counted
from output_solvers import study

ROWS = {
    "Finite volumes, uniform and graded": (0.01, [("volumes", {}), ("volumes", {"variant": "graded"})]),
    "Finite volumes in 3D": (0.01, [("volumes", {"dimension": 3})]),
    "Axisymmetric and spherical": (
        0.01,
        [("radial", {"variant": name}) for name in ("axisymmetric", "spherical")],
    ),
    "Burgers' equation in time": (0.01, [("burgers", {})]),
    "FiPy, Allen–Cahn in time": (0.01, [("allen_cahn", {})]),
    "scikit-fem, a square and an L": (0.01, [("elements", {}), ("elements", {"variant": "l-shape"})]),
    "scikit-fem, Taylor–Hood under a lid": (0.01, [("cavity", {})]),
    "Unstructured square": (0.02, [("elements", {"variant": "unstructured"})]),
    "Unstructured L and rings": (
        0.02,
        [("elements", {"variant": f"unstructured {name}"}) for name in ("l-shape", "ring", "narrow ring")],
    ),
    "Shocks, limiters, upwinding, layers, jumps at a wall": (
        None,
        [("burgers", {"variant": name}) for name in ("shock", "limited")]
        + [("volumes", {"variant": name}) for name in ("upwind", "layer", "lid")],
    ),
    "Single precision, tolerances of 1e-3 to 1e-7": (
        None,
        [("volumes", {"variant": "single"})] + [("volumes", {"tolerance": 10.0**-k}) for k in (3, 5, 7)],
    ),
    "Three meshes, or very coarse ones": (
        None,
        [("volumes", {"cells": cells}) for cells in ([16, 32, 64], [4, 8, 16, 32])],
    ),
}
"""The size of the mistake that each row must name, if it has one, and its solvers."""
COLUMNS = (
    "right",
    "pass",
    "false alarm",
    "mistakes",
    "fail",
    "named",
    "within 20%",
    "twice the claim",
    "fails",
)


def trial(kind, seed, parameters, size):
    """The counts of one problem: as it is, with a mistake of this size, and with twice a claim."""
    generator = np.random.default_rng([seed, len(kind), len(str(parameters))])

    def judged(wrong="", by=1.0):
        with contextlib.redirect_stderr(io.StringIO()):
            return assessed(study(kind, seed, wrong=wrong, by=by, **parameters))

    right = judged()
    counts = Counter(["right", {"fail": "false alarm"}.get(right.verdict, right.verdict)])
    coefficients = [
        name for name in "kbcq" if name in study(kind, seed, **parameters)["solution"]["parameters"]
    ]
    if size is not None:
        wrong, by = str(generator.choice(coefficients)), 1 + size * int(generator.choice((-1, 1)))
        found = judged(wrong, by)
        causes = found.report.causes
        sizes = [named.size for cause in causes for named in (cause, *cause.alike) if named.name == wrong]
        close = bool(sizes) and abs(sizes[0] - by) <= 0.2 * size
        counts.update(mistakes=1, fail=found.verdict == "fail", named=bool(sizes), **{"within 20%": close})
        if not close:
            print(
                f"missed: {kind}, seed {seed}, {parameters}, {wrong} by {by}: {found.verdict}",
                file=sys.stderr,
            )
    claims = {term.name: term.sensitivity for term in right.report.terms}
    claimed = [name for name in coefficients if claims.get(name)]
    if right.verdict == "pass" and claimed:
        wrong = str(generator.choice(claimed))
        sign = 1 if claims[wrong] > 0.25 else int(generator.choice((-1, 1)))
        verdict = judged(wrong, 1 + 2 * sign * claims[wrong]).verdict
        counts.update({"twice the claim": 1, "fails": verdict == "fail"})
        if verdict != "fail":
            print(
                f"{verdict}: {kind}, seed {seed}, {parameters}, twice {claims[wrong]:.2g} in {wrong}",
                file=sys.stderr,
            )
    if right.verdict == "fail":
        print(f"false alarm: {kind}, seed {seed}, {parameters}", file=sys.stderr)
    return counts


def table(first_seed=8000, seeds=10):
    trials = [
        (row, kind, first_seed + seed, parameters, size)
        for row, (size, solvers) in ROWS.items()
        for kind, parameters in solvers
        for seed in range(seeds)
    ]
    return counted(trial, trials, COLUMNS)


if __name__ == "__main__":
    print(table(*map(int, sys.argv[1:])))
