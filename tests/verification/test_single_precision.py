"""Round-off is blamed on no term, and excuses none."""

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
