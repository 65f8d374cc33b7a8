"""Round-off is blamed on no term, and excuses none."""

import numpy as np
import pytest
from first_try_trials import advised
from in_process import assessed, only_cause
from newcomer_studies import STUDIES, with_options

pytestmark = pytest.mark.usefixtures("solving_here")


def test_single_precision_passes_on_the_meshes_that_it_leaves():
    tables = STUDIES["single precision"] | {"mesh": {"cells": [8, 16, 32, 64, 128, 256, 512]}}
    assessment = assessed(tables)
    assert assessment.verdict == "pass"
    assert "round-off of single precision" in assessment.report.caveat


def test_single_precision_on_fine_meshes_is_blamed_on_no_term():
    tables = STUDIES["single precision"] | {"mesh": {"cells": [64, 128, 256, 512]}}
    first = assessed(tables)
    assert (first.verdict, first.report.causes) == ("inconclusive", ())
    assert assessed(advised(tables, first)).verdict == "pass"


def test_single_precision_does_not_excuse_a_wrong_term():
    assert only_cause(with_options("single precision", factor=1.01)).size == pytest.approx(1.01, abs=0.003)


def two_fields(cells, solution, wrong):
    """In single precision. The error in u is rounding, and that in v falls only like h, or stays."""
    x = (np.arange(cells) + 0.5) / cells
    u = solution.value("u", x) * (1 + 1e-9 * cells * np.cos(cells * x))
    v = solution.value("v", x) + (4 / cells if wrong == "order" else 0.5) * np.sin(3 * x)
    return {"points": x, "weights": 1 / cells, "u": u.astype("float32"), "v": v.astype("float32")}


def two_field_study(cells, wrong):
    solution = {"kind": "pde", "dimension": 1, "fields": {"u": "exp(x)", "v": "cos(x)"}}
    return {
        "solution": solution | {"equations": {"first": "u + v", "second": "u - v"}},
        "solver": {"callable": two_fields},
        "parameters": {"wrong": wrong},
        "mesh": {"cells": cells},
        "gate": {"expect": {"u": 2, "v": 2}, "probes": False},
    }


@pytest.mark.parametrize("wrong", ["order", "limit"])
def test_round_off_in_one_field_does_not_excuse_another(wrong):
    assessment = assessed(two_field_study([16, 32, 64, 128], wrong))
    verdicts = {judgement.series.quantity: judgement.verdict for judgement in assessment.judgements}
    assert (assessment.verdict, verdicts["u"], verdicts["v"]) == ("fail", "inconclusive", "fail")
    failed_limits = [limit.quantity for limit in assessment.report.limits]
    assert failed_limits == (["v"] if wrong == "limit" else [])


def test_no_coarser_meshes_are_advised_where_there_are_none():
    tables = two_field_study([2, 4, 8, 16], "order")
    tables["gate"]["expect"] = {"u": 2}
    advice = assessed(tables).judgements[0].advice
    assert (
        advice == "Compute in double precision, or choose fields that vary more, so that the error is larger."
    )
