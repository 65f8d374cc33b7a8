"""Coarse versions of the built-in cases, solved."""

import json
from dataclasses import replace

import meshio
import numpy as np
import pytest
from typer.testing import CliRunner

import sosm
from sosm._si._streams import Roll
from verification._audit._mistakes import named
from verification._case._equations import judge_equations
from verification._case._loading import BUILT_IN, load_case
from verification._case._measures import solve_level
from verification._case._schema import CaseIteration
from verification._case._verdict import assess_case, rolls_appear
from verification._case._views import sliced
from verification._toml import built_in_text
from verification.cli import _app

TUBE = built_in_text("stefan-tube", BUILT_IN).replace("[0, 1, 2, 3]", "[0, 1, 2]")
MIXER = built_in_text("benzene-cyclohexane", BUILT_IN).replace("[0, 1, 2]", "[0]")


def solve(folder, text):
    (folder / "case.toml").write_text(text)
    return CliRunner().invoke(_app, ["solve", str(folder / "case.toml"), "--out", str(folder)])


def test_the_tube_recovers_the_published_composition_at_order_two(tmp_path):
    result = solve(tmp_path, TUBE.replace('"air"', """'$\\air <&"[/b]$'"""))
    assert result.exit_code == 0, result.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["interface_mole_fractions"] == pytest.approx([0.319, 0.528, 0.153], abs=2e-4)
    assert [series["pairwise"][-1] > 1.9 for series in summary["series"]] == [True] * 3
    assert summary["rolls_appear"] == [False] * 3
    assert [balance["verdict"] for balance in summary["balances"]] == ["pass"] * 5
    assert (tmp_path / "figures" / "profile.pdf").read_bytes().startswith(b"%PDF")

    fields = meshio.read(tmp_path / "fields.vtu")
    total = sum(values for name, values in fields.point_data.items() if name.startswith("concentration"))
    assert total == pytest.approx(99.4e3 / (8.314462618 * 328.5), rel=1e-3)
    assert fields.point_data["molar_flux_2_methanol"].mean(axis=0) == pytest.approx(
        [3.127e-3, 0, 0], abs=1e-5
    )
    assert fields.points.max(axis=0) == pytest.approx([0.2, 0.025, 0])


def test_the_mixer_conserves_each_species_and_has_poiseuille_flow_in_its_outlet(tmp_path):
    result = solve(tmp_path, MIXER)
    assert result.exit_code == 0, result.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["linear_solves"] <= 40
    assert summary["section_flux"] == pytest.approx([0.0368 * 2e-3] * 2, rel=0.01)
    assert [0 < low < 0.01 and 0.99 < high < 1 for low, high in summary["mole_fraction_range"]] == [True] * 2
    # Each species rolls in the other's inlet.
    assert [np.sign(roll["centre"][1]) for roll in summary["rolls"]] == [-1, 1]
    assert [roll["strength"] for roll in summary["rolls"]] == pytest.approx([0.0033, 0.0037], rel=0.1)
    assert summary["mass_roll"]["strength"] < 1e-6

    fields = meshio.read(tmp_path / "fields.vtu")
    data, x = fields.point_data, fields.points[:, 0]
    inside = (x > 1.5e-3) & (x < 3.5e-3)
    slope = np.polyfit(x[inside], data["pressure"][inside], 1)[0]
    assert slope == pytest.approx(-12 * 6e-4 * (4e-6 + 3.277e-6) / 2e-3**2, rel=0.05)
    x1 = data["mole_fraction_1_benzene"]
    activity = np.log(x1) + (1 - x1) ** 2 * (0.4498 + 2 * (0.4952 - 0.4498) * x1)
    assert data["chemical_potential_1_benzene"] / (8.314462618 * 298.15) == pytest.approx(activity, abs=0.02)


def test_a_wrong_diffusivity_in_the_solver_is_named_from_the_mixers_own_fields(tmp_path):
    (tmp_path / "case.toml").write_text(
        MIXER.replace("[0]", "[0, 1, 2]").replace("size = 1e-3", "size = 2e-3")
    )
    stated = load_case(str(tmp_path / "case.toml"))
    (tmp_path / "case.toml").write_text((tmp_path / "case.toml").read_text().replace("2.1e-9", "2.142e-9"))
    solved = load_case(str(tmp_path / "case.toml"))
    results = [solve_level(solved, refinements) for refinements in solved.problems]
    verdicts = {balance.equation: balance.verdict for balance in judge_equations(solved, results).balances}
    assert verdicts["stefan-maxwell"] == "pass" and "fail" not in verdicts.values()
    (cause,) = judge_equations(stated, results).causes
    assert (cause.equation, cause.name) == ("stefan-maxwell", "diffusivities")
    assert cause.size == pytest.approx(1.02, abs=1e-3)


def test_a_mixer_in_3d_is_drawn_on_slices_that_hold_its_fields(tmp_path):
    text = built_in_text("mixer-3d", BUILT_IN).replace("[0, 1]", "[0]").replace("0.8e-3", "1.2e-3")
    result = solve(tmp_path, text + "flux_tolerance = 0.1")
    assert result.exit_code == 0, result.output
    drawn = {path.stem for path in (tmp_path / "figures").glob("*.png")}
    assert drawn == {"pressure", "concentrations", "section", "iteration"}

    setup = load_case(str(tmp_path / "case.toml"))
    flow = solve_level(setup, 0).flow
    view = sliced(flow, setup.plane)
    assert view.mesh.volumes.sum() == pytest.approx(2e-3 * 2e-3)
    assert np.linalg.norm(np.diff(view.mesh.surface().corners, axis=1), axis=2).sum() == pytest.approx(
        4 * 2e-3
    )
    crossing = view.mesh.volumes @ view.nodes.molar_flux[..., 0].mean(axis=1)
    assert crossing == pytest.approx(flow.crossing(setup.plane), rel=0.02)


def faster(factor, closure=None):
    text = MIXER.replace("= 3.276936776e-6", f"= {factor * 3.276936776e-6}").replace(
        "= 4e-6", f"= {factor * 4e-6}"
    )
    return text.replace('boundary = "outlet"\nmole_fractions = [0.5, 0.5]', closure) if closure else text


def test_a_mixer_too_fast_for_a_uniform_outlet_says_so_and_lets_the_streams_leave_freely(tmp_path):
    result = solve(tmp_path, faster(3))
    assert result.exit_code == 0, result.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["case"]["closure"] == {"free_outflow": "outlet"}
    assert "free outflow" in summary["notes"][0]
    assert summary["section_flux"] == pytest.approx([3 * 0.0368 * 2e-3] * 2, rel=0.01)
    assert not (tmp_path / "failure.json").exists()


def test_the_mixer_has_one_solution_by_each_closure(tmp_path):
    def flow(closure):
        (tmp_path / "case.toml").write_text(faster(1, closure))
        return solve_level(load_case(str(tmp_path / "case.toml")), 0).flow

    first = flow(None)
    fields, weights = first.everywhere(), first.weights
    for closure in (
        f"total_moles = {np.tensordot(weights, fields.concentration, 2).tolist()}",
        f"mean_potentials = {np.tensordot(weights / weights.sum(), fields.chemical_potential, 2).tolist()}",
    ):
        assert flow(closure).everywhere().mole_fractions == pytest.approx(fields.mole_fractions, abs=1e-3)


def test_a_mesh_too_coarse_for_the_peclet_number_is_named(tmp_path):
    text = faster(100, 'free_outflow = "outlet"').replace("cell_size = 1e-3", "cell_size = 2e-3")
    result = solve(tmp_path, text)
    assert (result.exit_code, "too coarse for the Péclet number" in result.output) == (3, True), result.output


def test_a_solve_that_does_not_converge_leaves_no_earlier_result(tmp_path):
    for name in ("summary.json", "fields.vtu", "junit.xml", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    result = solve(tmp_path, TUBE + "[solver]\nmax_steps = 3\n")
    assert result.exit_code == 3
    assert "not converged after 3 steps" in result.output
    assert len(json.loads((tmp_path / "failure.json").read_text())["history"]) == 3
    assert {path.name for path in tmp_path.iterdir()} == {"case.toml", "failure.json", "notes.txt"}


def test_a_wrong_diffusivity_fails_against_the_published_composition(tmp_path):
    result = solve(tmp_path, TUBE.replace("19.91e-6", "21e-6").replace("[0, 1, 2]", "[1]"))
    assert result.exit_code == 1
    assert "[fail] interface mole fractions" in result.output
    assert json.loads((tmp_path / "summary.json").read_text())["verdict"] == "fail"


@pytest.fixture(scope="module")
def tube():
    setup = load_case("stefan-tube")
    return setup, solve_level(setup, 0)


@pytest.mark.parametrize("closure", ["total_moles", "mean_potentials"])
def test_each_closure_gives_the_same_solution(tmp_path, tube, closure):
    flow = tube[1].flow
    c = flow.everywhere().concentration
    potentials = 8.314462618 * 328.5 * np.log(c * 8.314462618 * 328.5 / 99.4e3)
    values = np.tensordot(flow.weights, c if closure == "total_moles" else potentials / (0.2 * 0.025), 2)
    (tmp_path / "case.toml").write_text(f"{TUBE.split('[tube]')[0]}[closure]\n{closure} = {values.tolist()}")
    setup = load_case(str(tmp_path / "case.toml"))
    assert setup.problems[0].closure.values == pytest.approx(values)
    # The closure sets the scales, and so the weight of γ, which acts within the discretization error.
    assert solve_level(setup, 0).flow.everywhere().concentration == pytest.approx(c, rel=3e-4)


def test_the_papers_relaxation_gives_the_same_solution_in_more_steps(tube):
    setup, default = tube
    solver = CaseIteration(relaxation=0.1, anderson_depth=0, max_steps=400, tolerance=1e-3)
    setup = replace(setup, case=setup.case.model_copy(update={"solver": solver}))
    relaxed = solve_level(setup, 0)
    assert relaxed.measures.linear_solves > 3 * default.measures.linear_solves
    assert relaxed.flow.everywhere().concentration == pytest.approx(
        default.flow.everywhere().concentration, rel=1e-3
    )


def sequence(measures, **finest):
    """Three levels that pass every check, but for these changes to the finest."""
    levels = [
        replace(
            measures,
            refinements=k,
            h=0.5**k,
            flux_imbalance=[0.0] * 3,
            mass_average_defect=0.25**k,
            segregation=0.5 + 0.1 * 0.25**k,
            errors=dict.fromkeys(measures.errors, 0.25**k),
            rolls=[Roll(0.01, None), Roll(0.01 * 0.25**k, None), Roll(1e-6, None)],
        )
        for k in range(3)
    ]
    return [*levels[:2], replace(levels[2], **finest)]


@pytest.mark.parametrize(
    "fault",
    [
        {},
        {"flux_imbalance": [0, 0.011, 0]},
        {"flux_imbalance": [0, np.nan, 0]},
        {"material_law_miss": np.nan},
        {"mass_average_defect": 0.2},
        {"linear_solves": 41},
        {"segregation": 0.1},
        {"interface_mole_fractions": [0.319, 0.5301, 0.1509]},
        {"errors": {"mole_fractions": 1 / 16, "v_species": 1 / 8, "v": 1 / 16}},
    ],
    ids=lambda fault: next(iter(fault), "none"),
)
def test_each_check_can_fail(tube, fault):
    setup, result = tube
    assert assess_case(setup, sequence(result.measures, **fault)).passed == (not fault)


@pytest.mark.parametrize(
    ("mistake", "check"),
    [
        ("activity-transposed", "mole fractions"),
        ("molar-volume-1e-7", "mole fractions"),
        ("stress-boundary-missing", "mass-average defect"),
    ],
)
def test_a_seeded_mistake_fails_its_check(tmp_path, monkeypatch, mistake, check):
    simulate, seeded = sosm.simulate, named(mistake)

    def mistaken(problem, scheme, *others, **options):
        return simulate(seeded.problem(problem), seeded.scheme(scheme), *others, **options)

    monkeypatch.setattr(sosm, "simulate", mistaken)
    text = MIXER if check == "mole fractions" else MIXER.replace("[0]", "[0, 1]")
    (tmp_path / "case.toml").write_text(text)
    setup = load_case(str(tmp_path / "case.toml"))
    checks = assess_case(setup, [solve_level(setup, k).measures for k in setup.problems]).report.checks
    assert check in [found.name for found in checks if not found.passed]


def test_only_a_roll_that_survives_refinement_counts(tube):
    levels = sequence(tube[1].measures)
    assert rolls_appear(levels) == [True, None, False]
    assert rolls_appear(levels[:1]) == [None, None, False]
