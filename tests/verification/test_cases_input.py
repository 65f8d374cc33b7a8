"""Everything that `sosm solve` does before it solves."""

import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

import sosm
from sosm._si._fluxes import Prescribed, prescribed
from sosm._si._simplices import measures
from sosm._si._streams import stream_of
from verification._case._loading import BUILT_IN, load_case
from verification._meshes._gmsh import generate
from verification._toml import built_in_text
from verification.cli import _app

EXAMPLE = Path(__file__).parents[2] / "examples" / "channel"
CASES = {
    "mixer": built_in_text("benzene-cyclohexane", BUILT_IN),
    "tube": built_in_text("stefan-tube", BUILT_IN),
    "channel": (EXAMPLE / "channel.toml").read_text().replace("channel.msh", str(EXAMPLE / "channel.msh")),
}
# Firedrake's kernels, once loaded, flush subnormal numbers to zero.
floats = partial(st.floats, allow_subnormal=False)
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
def channel():
    return load_case(str(EXAMPLE / "channel.toml"))


@pytest.fixture(scope="module")
def tube():
    return load_case("stefan-tube")


def test_a_curve_inside_the_domain_is_no_boundary(channel):
    mesh = channel.problems[0].mesh
    outside = set(map(tuple, mesh.surface().facets.tolist()))
    inner = next(edge for edge in np.sort(mesh.cells[:, :2]).tolist() if tuple(edge) not in outside)
    mesh = replace(mesh, boundaries={"side": np.array([inner])})
    with pytest.raises(sosm.InputError, match="'side' does not lie on the boundary"):
        sosm.boundary_fluxes(mesh, {"side": sosm.Opening(inflow=[1, 0])}, "AB")


def test_a_speed_gives_a_parabola_with_that_mean(channel):
    side, s = channel.problems[0].molar_flux["side"], np.linspace(0, 1, 23)
    flux = side(1e-3 * np.column_stack([0.6 + s, np.full_like(s, 1.5)]))
    expected = np.zeros((len(s), 3, 2))
    expected[:, 2, 1] = -6 * s * (1 - s) * 5e-3 * 101325 / (8.314462618 * 308.35)
    assert flux == pytest.approx(expected, abs=1e-9)


@pytest.fixture(scope="module")
def duct():
    """A unit cube with the same flux vectors everywhere, and with a parabolic flow from x = 0 to x = 1."""
    geometry = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.3;'
    groups = 'Physical Volume(1) = {1}; Physical Surface("in") = {1}; Physical Surface("out") = {2};'
    mesh = generate(f'{geometry}{groups}Physical Surface("all") = {{1:6}};\n', 3).refined()
    parabolic = {"in": sosm.Opening(inflow=[1, 2, 0], profile="parabolic"), "out": sosm.Opening(outlet=True)}
    return mesh, sosm.boundary_fluxes(mesh, parabolic, "ABC")


def test_a_parabolic_profile_in_3d_is_that_of_a_duct(duct):
    inlet, outlet = duct[1].values()
    assert outlet(np.array([[1, 0.2, 0.7]]))[0, :, 0] == pytest.approx([1, 2, 0])
    # In a square duct the peak is 2.096 times the mean.
    assert inlet(np.array([[0, 0.5, 0.5], [0, 0, 0.3]]))[:, 0, 0] == pytest.approx([2.096, 0], rel=0.03)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(normal=st.tuples(floats(0.1, 1), floats(-1, 1), floats(-1, 1)), place=floats(0.1, 0.9))
def test_what_enters_behind_any_plane_crosses_it(duct, tube, normal, place):
    cube = [Prescribed(duct[0].surface("all"), np.eye(3), 3)]
    strip = prescribed(tube.problems[0]).values()
    fluxes = np.array([[1.783e-3, 0], [3.127e-3, 0], [0, 0]])
    for mesh, parts, vectors in ((duct[0], cube, np.eye(3)), (tube.problems[0].mesh, strip, fluxes)):
        plane = sosm.Plane(place * mesh.points.max(axis=0), normal[: mesh.dimension])
        crossing = measures(plane._cross_section(mesh)[1]).sum() * vectors @ plane.normal
        entering = sum(plane._entering_behind(part) for part in parts)
        assert entering == pytest.approx(crossing, rel=1e-6, abs=1e-10)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(swirl=floats(-3, 3))
def test_rolls_are_found_with_their_strength(tube, swirl):
    mesh = tube.problems[3].mesh
    x, y = (mesh.points / mesh.points.max(axis=0)).T
    psi = y + swirl * np.sin(np.pi * x) * np.sin(np.pi * y)
    corners = mesh.points[mesh.cells]
    rises = psi[mesh.cells[:, 1:]] - psi[mesh.cells[:, :1]]
    slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises[..., None])[..., 0]
    stream = stream_of(mesh, slopes[:, ::-1] * [1, -1], mesh.boundaries["sides"])
    assert stream.function - stream.function[0] == pytest.approx(psi, abs=1e-9)
    # Streamlines close where ψ passes its value on a wall.
    assert stream.roll.strength == pytest.approx(max(psi.max() - 1, -psi.min()), abs=1e-9)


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
