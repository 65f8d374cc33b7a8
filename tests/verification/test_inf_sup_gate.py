"""The gate on the discrete inf-sup constant."""

import json

import pytest

from verification._gate._guards import judge_stability


def test_an_unstable_pairing_fails_by_its_condition_and_by_its_inf_sup_constant(sosm_command, tmp_path):
    (tmp_path / "study.toml").write_text(
        "[families.weak]\nstress = 'aw'\npotential = 2\npressure = 1\nvelocity = 1\nspecies_velocity = 0\n"
        "[solution]\nkind = 'general'\n[discretization]\nfamily = ['aw-cg2', 'weak']\n"
        "[solver]\nmax_steps = 15\n[mesh]\ncells = [2, 4, 8]\n[gate]\nstability = [2, 4, 8]"
    )
    run = sosm_command("run", "study.toml", "--out", "out")
    assert run.returncode == 1, run.stderr
    checks = json.loads((tmp_path / "out/rates.json").read_text())["checks"]
    verdicts = {(check["group"], check["name"]): check["verdict"] for check in checks}
    assert verdicts["aw-cg2, n = 3", "inf-sup constant"] == "pass"
    assert verdicts["weak, n = 3", "inf-sup constant"] == "fail"
    assert "the driving forces lie in W_h" in run.stderr


@pytest.mark.parametrize(
    ("constants", "bounded"),
    [
        ((0.0125, 0.0116, 0.0115), True),
        ((0.4, 0.2, 0.1), False),
        ((1e-12,) * 3, False),
        ((1, 1, float("nan")), False),
    ],
)
def test_an_inf_sup_constant_must_stay_away_from_zero(constants, bounded):
    assert judge_stability(list(zip((0.4, 0.2, 0.1), constants, strict=True)))[0] is bounded
