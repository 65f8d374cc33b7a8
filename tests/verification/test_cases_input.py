"""Everything that `sosm solve` does before it solves."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

from verification._case._loading import BUILT_IN, load_case
from verification._toml import built_in_text
from verification.cli import _app

EXAMPLE = Path(__file__).parents[2] / "examples" / "channel"
CASES = {
    "mixer": built_in_text("benzene-cyclohexane", BUILT_IN),
    "tube": built_in_text("stefan-tube", BUILT_IN),
    "channel": (EXAMPLE / "channel.toml").read_text().replace("channel.msh", str(EXAMPLE / "channel.msh")),
}
CLOSURE = 'boundary = "outlet"\nmole_fractions = [0.5, 0.5]'


@pytest.mark.parametrize(
    ("case", "old", "new", "cause"),
    [
        ("mixer", "outlet = true", "inflow = [-0.0368, -0.03679]",
         "cyclohexane enters at 7.36e-05 and leaves at 7.358e-05"),
        ("channel", "boundaries.side", "boundaries.top", "'top' is not among the mesh's boundaries: "),
        ("channel", 'boundary = "outlet"', 'boundary = "exit"', "closure.boundary: 'exit'"),
        ("channel", "boundaries.side", "boundaries.post", "a closed boundary has no ends"),
        ("channel", "boundaries.side", "boundaries.INLET", "overlap"),
        ("channel", 'species = "carbon dioxide"', 'species = "argon"', "'argon' is not among the species"),
        ("channel", "[0.25, 0.15, 0]", "[0.25, 0.15]", "inlet.inflow: has 2 entries for 3 species"),
        ("channel", "inflow = [0.25, 0.15, 0]", "outlet = true", "only one can take what balances"),
        ("channel", "inflow = [0.25, 0.15, 0]", "flux_vectors = [[1], [1], [1]]", "needs 2 components"),
        ("channel", "speed = 5e-3", "speed = 5e-3\ninflow = [0, 0, 1]", "found inflow and speed"),
        ("channel", 'unit = "mm"', "", "file and unit go together"),
        ("channel", "channel.msh", "absent.msh", "mesh.file: cannot read"),
        ("channel", "refinements = [0, 1]", "refinements = 14", "too large for memory"),
        ("channel", "0.470", "0.570", "must sum to 1"),
        ("channel", "1.7e-5", "-1.7e-5", "mixture.shear_viscosity"),
        ("channel", "[83.3e-6, 0,", "[80e-6, 0,", "diffusivities must be symmetric"),
        ("channel", '"ideal-gas"', '"ideal-liquid"', "needs molar_volumes"),
        ("channel", "temperature", "temprature", "did you mean temperature"),
        ("channel", "[closure]", '[discretization]\nfamily = "p1"\n[closure]', "not among the families"),
        ("mixer", "cell_size = 1e-3", "cell_size = 1e-9", "too large for memory"),
        ("mixer", "inlet_length = 3e-3", "inlet_length = 5e-4", "the inlets overlap"),
        ("mixer", "[[0, 0.4498], [0.4952, 0]]", "[[0, 3], [3, 0]]", "two phases"),
        ("mixer", "point = [2e-3, 0]", "point = [2, 0]", "does not cut the domain"),
        ("mixer", CLOSURE, "total_moles = [1, 1]", "this liquid takes up"),
        ("mixer", CLOSURE, "mean_potentials = [1e9, 0]", "closure.mean_potentials"),
        ("tube", "length = 0.2\n", "length = 0.238\n", "end the strip short of the top"),
        ("tube", "sides]\nflux_vectors = [[1.783e-3", "sides]\nflux_vectors = [[1e-3", "the same uniform"),
        ("tube", "[[1.783e-3, 0], [3.127e-3, 0], [0, 0]]", "[[1e-3], [3e-3], [0]]", "along the x-axis"),
        ("tube", "[[1.783e-3, 0], [3.127e-3, 0], [0, 0]]", "[[1e-3, 0], [3e-3], [0, 0]]", "along the x-axis"),
    ],
)  # fmt: skip
def test_bad_input_names_its_cause_and_loses_nothing(tmp_path, case, old, new, cause):
    assert old in CASES[case]
    (tmp_path / "case.toml").write_text(CASES[case].replace(old, new))
    (tmp_path / "summary.json").write_text("earlier")
    result = CliRunner().invoke(_app, ["solve", str(tmp_path / "case.toml"), "--out", str(tmp_path)])
    assert result.exit_code == 2
    assert cause in result.output
    assert (tmp_path / "summary.json").read_text() == "earlier"


def test_a_case_is_checked_without_firedrake():
    script = "import sys; sys.modules['firedrake'] = None; from verification.cli import main; main()"
    arguments = ["solve", "benzene-cyclohexane", "--dry-run"]
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    # U = 0.0368 mol/(m² s) over the concentration of the equimolar mixture, and L = 2 mm.
    assert f"Pe = {0.0368 * (0.5 / 11230 + 0.5 / 9200) * 2e-3 / 2.1e-9:.3g}," in run.stdout
    assert f"bulk/shear viscosity = {1e-7 / 6e-4:.3g}" in run.stdout


def test_letter_case_and_encoding_change_nothing(tmp_path):
    text = (
        CASES["channel"]
        .replace("boundaries.", "Boundaries.")
        .replace(".side", ".SIDE")
        .replace('"mm"', '"MM"')
    )
    (tmp_path / "case.toml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    saved, clean = load_case(str(tmp_path / "case.toml")), load_case(str(EXAMPLE / "channel.toml"))
    assert saved.scales == clean.scales
    assert list(saved.problems[0].molar_flux) == ["inlet", "side", "outlet"]


@pytest.fixture(scope="module")
def tube():
    return load_case("stefan-tube")


def test_the_closed_form_solves_the_maxwell_stefan_equations(tube):
    N, c = np.array([1.783e-3, 3.127e-3, 0]), 99.4e3 / (8.314462618 * 328.5)
    D = {(0, 1): 8.48e-6, (0, 2): 13.72e-6, (1, 2): 19.91e-6}

    def slope(z, x):
        return [
            sum((x[i] * N[j] - x[j] * N[i]) / (c * D[min(i, j), max(i, j)]) for j in range(3) if j != i)
            for i in range(3)
        ]

    path = solve_ivp(slope, (0.238, 0), [0, 0, 1], rtol=1e-10, atol=1e-12)
    assert tube.closed_form.mole_fractions(path.t) == pytest.approx(path.y.T, abs=1e-8)
