"""Each study of another project's solver passes as it is, and names a coefficient that is 1% off.

`nox -s examples` installs the solvers, and runs these tests.
"""

import shutil
import tomllib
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


@pytest.mark.parametrize(
    "field",
    [
        "x^2*y^2 + (x - 2)^3 - 2^y",
        "exp(sin(x*y + x))/(2 + cos(x - y^2)) + atan2(y + 1, x + 2)*log(2 + x*y)*sqrt(1 + tanh(x*y)^2)",
        "abs(x - 2)^3*sign(y - 2) + max(x, y - 2)^4 + min(y, x + 2)^4 + if(x < 2, x^4, y) + 1e-12*t",
        "asin(x/2)*acos(y/3) + tan(x/2)*sinh(y) + cosh(x)*atan(y) + log10(2 + x) + pi*sin(pi*y)",
    ],
    ids=["powers", "long", "kinks", "functions"],
)
def test_openfoam_takes_other_fields(field, tmp_path):
    study = tomllib.loads((EXAMPLES / "openfoam/study.toml").read_text())
    study["solution"]["fields"]["phi"] = field
    study["solver"]["case"] = str(EXAMPLES / "openfoam/case")
    result = verification.run(study, tmp_path)
    assert result.passed, result
