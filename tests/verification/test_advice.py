"""The keys and flags that a message recommends exist, and do what it says."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
import typer
from in_process import assessed_once

from verification._solvers._choice import solvers_of
from verification._study._loading import _OWNERS, load_study
from verification.cli import _app

pytestmark = pytest.mark.usefixtures("solving_here")
ROOT = Path(__file__).parents[2]


def test_the_advice_to_declare_a_transient_can_be_followed(sosm_process):
    def solver(cells, rest=0.02):
        return {"u": np.hypot(cells**-3.0, rest * cells**-2.0)}

    (undecided,) = assessed_once(solver).judgements
    assert undecided.verdict == "inconclusive" and "`gate.transient`" in undecided.advice
    gate = {"expect": {"u": 2}, "transient": {"u": 3}}
    (declared,) = assessed_once(solver, gate=gate).judgements
    assert (declared.verdict, [concession.kind for concession in declared.concessions]) == (
        "pass",
        ["transient"],
    )
    assert not assessed_once(lambda cells: {"u": cells**-3.0 + 3e-6}, gate=gate).passed
    (unexplained,) = assessed_once(
        lambda cells: {"u": 2.0 ** -{8: 0, 16: 2.51, 32: 4.83, 64: 6.89}[cells]}
    ).judgements
    assert "Add a finer mesh to see it." in unexplained.advice and "transient" not in unexplained.advice
    table = "h error\n" + "".join(f"{1 / n} {solver(n)['u']}\n" for n in (8, 16, 32, 64))
    runs = (
        sosm_process("rates", "-", "--expect", 2, *more, input=table) for more in ((), ("--transient", 3))
    )
    assert [run.returncode for run in runs] == [1, 0]


def test_the_built_in_solver_takes_a_transient_and_records_it():
    (solver,) = solvers_of(load_study({"mesh": {"cells": [4, 8, 16]}, "gate": {"transient": {"MU": 3.5}}}))
    expected = solver.expected()
    assert expected.orders["mu"].transient == 3.5
    assert "gate.transient" in expected.concessions["mu"][0].reason


def test_every_key_and_flag_that_a_message_names_exists():
    commands = typer.main.get_command(_app).commands
    flags = {
        name: {flag for option in own.params for flag in (*option.opts, *option.secondary_opts, "--version")}
        for name, own in commands.items()
    }
    tables, seen = "|".join({table for table, _ in _OWNERS}), set()
    for path in (path for top in ("reports", "verification") for path in (ROOT / top).rglob("*.py")):
        # Physical cases have keys of their own, and the set-up passes flags to other programs.
        if {"_case", "_setup"} & set(path.parts):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
            for key in re.findall(rf"(?<![\w./])({tables})\.(?!msh)(\w+)", text):
                assert key in _OWNERS, (path.name, text)
                seen.add(".".join(key))
            for command, flag in re.findall(r"(?:sosm (\w+) )?(?<![\w-])(--[a-z][a-z-]*)", text):
                assert flag in flags.get(command, set().union(*flags.values())), (path.name, text)
                seen.add(flag)
    assert seen >= {"gate.transient", "--transient", "time.steps", "--floor"}
