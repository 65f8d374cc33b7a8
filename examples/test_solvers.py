"""Each study of another project's solver passes as it is, and names a coefficient that is 1% off.

`nox -s examples` installs the solvers, and runs these tests.
"""

import shutil
from pathlib import Path

import pytest

import verification

EXAMPLES = Path(__file__).parent
# The file, the coefficient as it stands there, and its name in the study.
MISTAKES = {
    "fipy": ("transport.py", 'solution.parameters["diffusivity"]', "diffusivity"),
    "robin": ("plate.py", 'solution.parameters["alpha"]', "alpha"),
    "ngsolve": ("stokes.py", 'known["viscosity"]', "viscosity"),
    "py-pde": ("pellet.py", "rate*c**2", "rate"),
    "openfoam": ("case/constant/physicalProperties.jinja", "parameters.permittivity", "permittivity"),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_the_study_passes_and_would_see_a_mistake_in_any_term(name, tmp_path):
    result = verification.run(EXAMPLES / name / "study.toml", tmp_path)
    assert result.passed, result
    assert max(term.sensitivity for term in result.assessment.report.terms) < 0.01


@pytest.mark.parametrize("name", MISTAKES)
def test_a_wrong_coefficient_is_named(name, tmp_path):
    file, code, coefficient = MISTAKES[name]
    path = shutil.copytree(EXAMPLES / name, tmp_path / name) / file
    assert path.read_text().count(code) == 1
    path.write_text(path.read_text().replace(code, f"1.01*{code}"))
    result = verification.run(tmp_path / name / "study.toml", tmp_path / "out")
    diagnosis = result.assessment.report.diagnosis
    assert result.assessment.verdict == "fail" and diagnosis, result
    assert coefficient in diagnosis[0].name and diagnosis[0].factor == pytest.approx(1.01, abs=0.002)
