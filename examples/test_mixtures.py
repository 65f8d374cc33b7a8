"""The Maxwell–Stefan solver is verified by an unedited model, and then reproduces an experiment."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import mms
import verification

EXAMPLE = Path(__file__).with_name("maxwell-stefan")
MISTAKES = {
    "Fick's law": (
        "np.linalg.solve(B + frame, thermodynamic)",
        "thermodynamic * (1 - own) / (friction @ own)",
    ),
    "the mass frame": ("frame = own * np.ones(n)", "frame = own * np.linspace(1, 2, n)"),
    "one diffusivity": (
        "    nodes, capacity =",
        "    D = D.copy()\n    D[1, 3] *= 1.01\n    nodes, capacity =",
    ),
}
# By hour, the mole fractions in both bulbs with a steady profile in the capillary.
BULBS = {
    1: [[0.0609, 0.4732, 0.4659], [0.4408, 0.5262, 0.0330]],
    5: [[0.1884, 0.4285, 0.3831], [0.3143, 0.5706, 0.1151]],
    20: [[0.2500, 0.4642, 0.2858], [0.2532, 0.5352, 0.2116]],
}


def verified(folder, species, dimension, mistake=None):
    source = (EXAMPLE / "diffusion.py").read_text()
    if mistake:
        assert source.count(MISTAKES[mistake][0]) == 1
        source = source.replace(*MISTAKES[mistake])
    (folder / "diffusion.py").write_text(source)
    model = mms.model_study("maxwell-stefan", species=species, dimension=dimension)
    (folder / "study.toml").write_text(model + '[solver]\ncallable = "diffusion.py:solve"\n')
    return verification.run(folder / "study.toml", folder / "out")


@pytest.mark.parametrize(("species", "dimension"), [(3, 2), (10, 1)])
def test_the_solver_passes_in_space_and_time(species, dimension, tmp_path):
    result = verified(tmp_path, species, dimension)
    assert result.passed, result
    gated = [judgement for judgement in result.assessment.judgements if judgement.verdict]
    assert {judgement.series.refined for judgement in gated} == {"space", "time"}


@pytest.mark.parametrize("mistake", ["Fick's law", "the mass frame"])
def test_a_classic_mistake_fails(mistake, tmp_path):
    assessment = verified(tmp_path, 3, 1, mistake).assessment
    assert assessment.verdict == "fail" and not all(limit.passed for limit in assessment.report.limits)


def test_one_wrong_diffusivity_is_named(tmp_path):
    cause = verified(tmp_path, 6, 1, "one diffusivity").assessment.report.diagnosis[0]
    assert (cause.name, cause.factor) == ("D[1][3]", pytest.approx(1.01, abs=0.001))


def test_nitrogen_diffuses_uphill_between_two_bulbs(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    hours, fractions = runpy.run_path(str(EXAMPLE / "two_bulbs.py"))["simulate"]()
    assert max(np.abs(fractions[hours == hour] - known).max() for hour, known in BULBS.items()) < 0.0003
    gap = fractions[:, 1, 1] - fractions[:, 0, 1]
    assert (hours[gap.argmax()], gap.max()) == (pytest.approx(6.5, abs=0.1), pytest.approx(0.146, abs=0.003))
