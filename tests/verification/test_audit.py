"""The audit of the built-in solver: its seeded changes and its mutants."""

import json
from pathlib import Path

from verification._audit._mistakes import MISTAKES
from verification._audit._mutants import mutants
from verification._study._loading import load_study

PAPER = {
    "solution": {"kind": "paper"},
    "discretization": {"coefficients": "dg0"},
    "mesh": {"cells": [4, 8, 16]},
}
GAS = {"solution": {"kind": "general"}, "mesh": {"cells": [4]}, "gate": {"rates": False}}


def test_the_gate_catches_mistakes_to_which_the_papers_solution_is_blind(sosm_command, monkeypatch):
    # These stand in for studies that take minutes. The second is tried on what the first misses.
    small = {"audit": PAPER, "paths": GAS}
    monkeypatch.setattr("verification._audit._trial.load_study", lambda name: load_study(small[name]))
    names = ("body-force-sign", "viscosities-swapped", "other-start")
    run = sosm_command("audit", "--json", *(f"--only={name}" for name in names))
    assert run.returncode == 0, run.stderr
    found = json.loads(run.stdout)
    verdicts = {m["name"]: (m["caught"], m["caught_by_paper_solution"]) for m in found["mistakes"]}
    assert verdicts == {"body-force-sign": (True, True), "viscosities-swapped": (True, False)}
    assert [mistake["equations"] for mistake in found["mistakes"]] == [["momentum"], ["stress"]]
    assert [change["caught"] for change in found["harmless"]] == [False]


def test_a_mutant_changes_one_line_and_a_seed_repeats_its_sample():
    sample = list(mutants(12, seed=5))
    assert sample == list(mutants(12, seed=5))
    assert sample != list(mutants(12, seed=6))
    for mutant, source in sample:
        original = (Path(__file__).parents[2] / mutant.file).read_text().splitlines()
        pairs = zip(original, source.splitlines(), strict=True)
        changed = [line for line, (before, after) in enumerate(pairs, 1) if before != after]
        assert changed == [mutant.line]


def test_the_audit_uses_only_settings_of_the_default_gate():
    default = [setting for name in ("paper", "materials-small") for setting in load_study(name).settings]
    assert all(setting in default for setting in load_study("audit").settings)


def test_every_change_changes_one_thing():
    unchanged = type(MISTAKES[0])("", "")
    assert len({mistake.name for mistake in MISTAKES}) == len(MISTAKES)
    for mistake in MISTAKES:
        parts = [
            getattr(mistake, part) != getattr(unchanged, part)
            for part in ("scheme", "problem", "iteration", "solution")
        ]
        assert sum(parts) == 1, mistake.name
