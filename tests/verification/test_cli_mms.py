import json
import math

import pytest


def test_values_at_a_point_are_the_papers(sosm_command):
    values = json.loads(sosm_command("mms", "paper", "--at", "0.3,0.4").stdout)
    g, slope = 0.3 * 0.4 * 0.7 * 0.6 / 5, 0.4 * 0.4 * 0.6 / 5
    assert values["concentration"] == pytest.approx([math.exp(g / D) for D in (0.75, 1, 1.25)])
    assert [v[0] for v in values["species_velocity"]] == pytest.approx([D * slope for D in (0.75, 1, 1.25)])
    assert values.keys() >= {
        "chemical_potential",
        "pressure",
        "velocity",
        "stress",
        "body_force",
        "reaction_rate",
    }


def test_an_index_picks_one_of_several_solutions(sosm_command):
    first, third = (sosm_command("mms", "species", "--at", "0,0", *more) for more in ((), ("--index", 3)))
    assert "--index" in first.stderr
    assert [len(json.loads(run.stdout)["concentration"]) for run in (first, third)] == [2, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [((), "either --at"), (("--at", "1,2,3"), "needs 2 numbers"), (("--to", "cobol"), "cobol")],
)
def test_bad_options_exit_2(sosm_command, options, message):
    run = sosm_command("mms", "paper", *options)
    assert (run.returncode, run.stdout, message in run.stderr) == (2, "", True)


@pytest.mark.parametrize("syntax", ["muparser", "fparser"])
def test_lines_for_a_formula_parser(sosm_command, tmp_path, syntax):
    study = tmp_path / "study.toml"
    study.write_text('[solution]\nkind = "pde"\nfields = { u = "x^3" }\nequations = { q = "diff(u, x)" }\n')
    assert "sources.q = 3*(x^2)\n" in sosm_command("mms", study, "--to", syntax).stdout
