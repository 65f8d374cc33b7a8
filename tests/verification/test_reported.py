"""What a user's solver reports: a name that matters is read, or the solve fails."""

import math
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from reports import read_values
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Level
from verification._study._loading import load_study

pytestmark = pytest.mark.usefixtures("solving_here")


def outcome(**solver):
    study = {"solver": solver, "mesh": {"cells": [4, 8, 16]}, "gate": {"expect": {"L2": 2}}}
    return solvers_of(load_study(study))[0].solve(Level(4))


def printed(text, encoding="utf-8"):
    Path("output").write_bytes(text.encode(encoding))
    script = "import sys; sys.stdout.buffer.write(open('output', 'rb').read())"
    return outcome(command=[sys.executable, "-S", "-c", script, "{cells}"])


def returned(**values):
    return outcome(callable=lambda cells: {"L2": 0.001} | values)


@pytest.mark.parametrize(
    "text",
    [
        'step 1\n{"L2": 1}\n{\n "L2": 0.001\n}\n',
        "banner\r\nL2 = 1.0D-03\r\n",
        "L2: 5\n  L2 : 1e-3 \ndone",
        "L2 = 1.0f-3\nconverged = true",
        "L2: 0.1000-002\nconverged: T",
        "converged: no\nL2: 1e-3\nconverged: .TRUE.",
        "[INFO] N=4, L2=1e-3, converged=3",
        "N = 4 L2 = 1e-3 converged = yes",
        "{'L2': 0.001, 'converged': True}",
        "L2: 1e-3\nrelative L2: none\ndofs: 1,024\nsolver: cg",
        '{"L2": "1.0D-3", "converged": "T", "iterations": null}',
    ],
)
def test_a_commands_output_is_read(text):
    found = printed(text)
    assert (found.failure, found.errors) == (None, {"L2": 0.001})


def test_output_in_utf_16_is_read():
    assert printed("L2: 1e-3\n", "utf-16").errors == {"L2": 0.001}


@pytest.mark.parametrize(
    "line",
    [
        *(f"converged: {word}" for word in ("false", "False", "F", "no", ".false.", "0", "-3", "NaN")),
        "Converged = FALSE",
        "step 7: residual = 1e3, converged = false",
        '{"converged": false}\n{"L2": 0.001}',
        '{"L2": 0.001, "converged": "false"}',
        '{"L2": 0.001}\nconverged: false',
    ],
)
def test_a_solve_that_did_not_converge_fails(line):
    assert printed(f"L2: 1e-3\n{line}\n").failure == "the solver reported that it did not converge"


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"L2: {word}"
            for word in ("********", "", "(0.001,0.5)", "1e-3 + 0.5im", "1e-3 2e-3", "T", "1,5e-3")
        ),
        "N = 4, L2 = ****",
        "N=4 L2=(0.001,0.5) steps=3",
        '{"L2": ********}',
        "converged: maybe",
        "h = ****",
    ],
)
def test_a_line_that_cannot_be_read_fails_the_solve_and_is_quoted(line):
    for text in (f"L2: 1e-3\n{line}\n", f"{line}\nL2: 1e-3\n", f'{{"L2": 0.001}}\n{line}'):
        assert repr(line.strip()) in printed(text).failure


@pytest.mark.parametrize(
    "word", ["nan", "-nan(ind)", "NaN32", "1.#QNAN0", "-1.#IND00", "Infinity", "+Inf", "Inf32", "1.#INF"]
)
def test_a_last_value_that_is_not_finite_replaces_an_earlier_one(word):
    for text in (f"L2: 1e-3\nL2: {word}", f'{{"L2": 0.001}}\n{{"L2": {word}}}'):
        assert not math.isfinite(read_values(text, ["L2"])["L2"])


@pytest.mark.parametrize(
    "values",
    [
        {"L2": np.complex128(0.001 + 0.5j)},
        {"L2": complex(0.001, math.nan)},
        {"L2": None},
        {"L2": False},
        {"L2": [0.001, 0.002]},
        {"L2": "********"},
        {"converged": None},
        {"converged": "perhaps"},
        {"iterations": math.nan},
        {"h": 0},
    ],
    ids=repr,
)
def test_a_value_that_cannot_be_read_fails_the_solve(values):
    assert f"the solver reported {next(iter(values))} = " in returned(**values).failure


def test_numbers_of_other_types_are_read_and_other_values_are_left_out():
    found = returned(L2=np.complex128(0.001), max=np.float32(0.5), phase=1j, name="cg", converged=np.True_)
    assert found.errors == {"L2": 0.001, "max": 0.5}


@settings(derandomize=True, deadline=None)
@given(
    st.floats(0, 1e30, allow_subnormal=False),
    st.sampled_from(["{!r}", "{:.17e}", "{:25.17E}"]),
    st.sampled_from(":="),
)
def test_a_printed_number_comes_back_alone_or_among_others(value, form, sign):
    pair = f"L2 {sign} {form.format(value)}"
    for line in (pair, f"N {sign} 4, {pair}; rate {sign} 2", f"{pair}   N {sign} 4"):
        assert read_values(line, ["L2"]) == {"L2": value}
