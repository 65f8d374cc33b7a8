"""Study files: what they sweep, and what is refused before anything is solved."""

import math
from types import SimpleNamespace

import pytest
from hypothesis import given, settings, strategies as st

from verification._exceptions import InputError
from verification._gate._baseline import with_baselines
from verification._solvers._choice import solvers_of
from verification._study._loading import BUILT_IN, load_study
from verification._sweep._plan import manifest_of, plan
from verification._sweep._running import Runner

MESH = "[mesh]\ncells = [2, 4, 8]\n"
CUSTOM = """
[solution]
kind = "custom"
concentrations = ["1 + 0.2*sin(x + y)", "2 + 0.1*cos(2*x)*y"]
velocity = ["0.1*cos(y)", "0.1*x*y"]
[mixture]
molar_masses = [1.0, 2.5]
diffusivities = [[0, 0.7], [0.7, 0]]
RT = 1.3
shear_viscosity = 0.01
bulk_viscosity = 0.02
"""


def plan_study(study):
    sweeps = plan(solvers_of(study))
    jobs = [job for sweep in sweeps for job in sweep.jobs if job.level.task == "solve"]
    return SimpleNamespace(jobs=jobs, manifest=with_baselines(manifest_of(study.name, sweeps), sweeps))


@pytest.fixture
def planned(tmp_path):
    def plan(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return plan_study(load_study(str(tmp_path / "study.toml")))

    return plan


@pytest.mark.parametrize("name", sorted(path.stem for path in BUILT_IN.glob("*.toml")))
def test_built_in_studies_are_valid_and_raise_no_warning(name):
    manifest = plan_study(load_study(name)).manifest
    assert (manifest.name, manifest.notes) == (name, [])


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.sets(st.floats(1e-3, 1e3), min_size=1, max_size=3), st.sets(st.integers(2, 4), min_size=1))
def test_lists_sweep_their_product_under_distinct_titles(tmp_path_factory, gammas, species):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(
        f"{MESH}[solution]\nspecies = {list(species)}\n[discretization]\ngamma = {list(gammas)}\n"
    )
    plan = plan_study(load_study(str(path)))
    count = math.prod(map(len, (gammas, species)))
    assert len({record.title for record in plan.manifest.records}) == count
    assert len({job.key for job in plan.jobs}) == 3 * count


def test_a_list_of_lists_sweeps_a_list_valued_key(planned):
    plan = planned(CUSTOM.replace("[1.0, 2.5]", "[[1.0, 2.5], [1.0, 4.0]]") + MESH)
    assert [record.labels["molar_masses"] for record in plan.manifest.records] == ["[1.0, 2.5]", "[1.0, 4.0]"]


def test_a_variant_overrides_single_keys(planned):
    plan = planned(f"{MESH}kind = 'crossed'\n[[variant]]\n[[variant]]\nmesh.cells = [3, 6, 12]\n")
    assert [(job.sweep.solver.setting.mesh.kind, job.level.size) for job in plan.jobs] == [
        ("crossed", n) for n in (2, 4, 8, 3, 6, 12)
    ]


def test_a_named_variant_is_titled_by_what_varies_within_it(planned):
    plan = planned(
        f"{MESH}[[variant]]\nname = 'a'\nmesh.seed = 1\n[[variant]]\nname = 'b'\nsolution.species = [2, 4]"
    )
    assert [record.title for record in plan.manifest.records] == ["a", "b, n = 2", "b, n = 4"]


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text, "utf-8-sig"),
        (lambda text: text, "utf-16"),
        (lambda text: "# Étude\n" + text, "cp1252"),
        (lambda text: text.replace("\n", "\r\n"), "utf-8"),
        (
            lambda text: text.replace("[mesh]\ncells", "[Mesh]\nCELLS").replace('"custom"', '"Custom"'),
            "utf-8",
        ),
        (lambda text: text.replace("[2, 4, 8]", "[8, 2, 4]"), "utf-8"),
    ],
)
def test_how_a_file_was_saved_changes_nothing(planned, change, encoding):
    assert planned(change(CUSTOM + MESH), encoding).manifest.keys == planned(CUSTOM + MESH).manifest.keys


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MESH + "[discretisation]", "unknown key 'discretisation'; did you mean discretization"),
        (MESH + "[discretization]\ngama = 1", "discretization: unknown key 'gama'"),
        (MESH + "[discretization]\ngamma = []", "discretization.gamma: the list is empty"),
        (MESH + "[discretization]\ngamma = nan", "discretization.gamma"),
        (MESH + "[discretization]\nfamily = 'p2'", "discretization.family: 'p2'"),
        (MESH + "[mixture]\nshear_viscosity = -0.1", "mixture.shear_viscosity: should be greater than 0"),
        (MESH + "[mixture]\nmolar_masses = [1, 2, 3]", "mixture.molar_masses does not apply"),
        (MESH + "[solution]\nspecies = 1", "solution.species"),
        (MESH + "[solution]\nspecies = true", "solution.species"),
        (MESH + "[solution]\nkind = 'general'\ndimension = 3", "aw-cg2 does not exist in 3D; use afw2"),
        (MESH + "[solution]\nkind = 'custom'", "solution.velocity is missing"),
        (MESH + "[gate]\nexpect = { nu = 2 }", "gate.expect.nu"),
        (MESH + "[gate]\nexpect = { mu = 0 }", "gate.expect.mu"),
        (MESH + "[gate]\nbaseline = 'none.json'", "gate.baseline"),
        (MESH + "[families.f]\nstress = 'aw'", "families.f.potential is missing"),
        (MESH + "[solver]\ncommand = ['no-such-program', '{cells}']\n[gate]\nexpect.e = 2", "cannot find"),
        (MESH + "[solver]\ncommand = ['true', '{cell}']\n[gate]\nexpect.e = 2", r"\{cell\} is none of"),
        (MESH + "[solver]\ncallable = 'gone.py:f'\n[gate]\nexpect.e = 2", "cannot find 'gone.py'"),
        (MESH + "[solver]\ncallable = 'math:sin'", "gate.expect is missing"),
        (MESH + f"seed = {list(range(2000))}", "mesh.seed: 2,000 combinations"),
        ("[mesh]\ncells = [4, 8]", "mesh.cells: too few meshes"),
        ("[mesh]\ncells = [4, 8, 8]", "mesh.cells: .* twice"),
        ("[mesh]\ncells = [4, 8, 100000]", "mesh.cells: 100000 is too large for memory"),
        ("[mesh]\ncells = [3, 6, 12]\ndomain = 'l-shape'", "mesh.cells: .* even"),
        ("[mesh]\nfile = 'none.msh'\nrefinements = [0, 1, 2]", "mesh.file: cannot read"),
        (MESH + "max_cells = 4", "mesh.max_cells: 4 is below"),
        (MESH + "[problem]\nunits = 'SI'\npressure_scale = 2", "problem.pressure_scale"),
        (MESH + "[gate]\nrates = false\nexpect.mu = 2", "gate.rates"),
        (
            MESH + "[solver]\ncallable = 'math:sin'\n[gate]\nexpect.e = 2\n[problem]\nunits = 'si'",
            "problem.units",
        ),
        (MESH + "[[variant]]\nname = 3", "variant"),
        ("[mesh\n", "not valid TOML"),
        ("# nothing\n", "is empty"),
        (CUSTOM.replace("sin(x + y)", "__import__('os')") + MESH, "concentrations"),
        (CUSTOM.replace("[0.7, 0]]", "[0.8, 0]]") + MESH, "diffusivities"),
        (
            MESH + "[solution]\nkind = 'general'\nspecies = 2\nmaterial = 'margules'\n"
            "[mixture]\ninteractions = [[0, 3], [3, 0]]",
            "mixture.interactions .* two phases",
        ),
    ],
)
def test_a_bad_study_is_refused_with_its_key(planned, text, message):
    with pytest.raises(InputError, match=message):
        Runner(None).check(planned(text).jobs)


def test_a_bad_study_exits_2_and_writes_nothing(sosm_command, tmp_path):
    (tmp_path / "study.toml").write_text(MESH + "[mixture]\nshear_viscosity = -1")
    run = sosm_command("run", "study.toml")
    assert (run.returncode, run.stdout) == (2, "")
    assert "mixture.shear_viscosity" in run.stderr
    assert not (tmp_path / "build").exists()
