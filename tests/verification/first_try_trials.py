"""How often a right solver passes at once, and after its advice. Run this for docs/method/error-rates.md."""

import json
import re
import sys

from in_process import assessed, counted, said, words
from newcomer_studies import HARD, ORDINARY, STUDIES, with_auto

COLUMNS = ("solvers", "first run", "second run", "fail", "every term seen")


def advised(study, assessment):
    """The study with the lines that the advice gives to paste."""
    tables = {"cells": "mesh", "max_cells": "mesh", "max_steps": "time"}
    for key, value in re.findall(r"`(\w+) = ([^`]+)`", words(assessment)):
        if key in tables:
            study = study | {tables[key]: study[tables[key]] | {key: json.loads(value)}}
    return study


def trial(name, seed):
    """A seed of None keeps the fields that were written by hand."""
    study = STUDIES[name]
    if seed is not None:
        study = with_auto(study)
        study["solution"]["seed"] = seed
    first = last = assessed(study)
    if first.verdict != "pass":
        last = assessed(advised(study, first))
        print(f"{name}, seed {seed}:", said(first), "then:", last.verdict, sep="\n", file=sys.stderr)
    terms = last.report.terms
    is_seen = bool(terms) and all(term.sensitivity is not None for term in terms)
    if last.verdict == "pass" and not is_seen:
        print(f"{name}, seed {seed}:", said(last), sep="\n", file=sys.stderr)
    passes = first.verdict == "pass"
    counts = 1, passes, not passes and last.verdict == "pass", first.verdict == "fail", is_seen
    return dict(zip(COLUMNS, counts, strict=True))


if __name__ == "__main__":
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 7000
    trials = [
        (f"{kind}, {fields}", name, own_seed)
        for fields, own_seed in (("written fields", None), ('`"auto"`', seed))
        for kind, studies in (("Ordinary", ORDINARY), ("Hard", HARD))
        for name in studies
    ]
    print(counted(trial, trials, COLUMNS))
