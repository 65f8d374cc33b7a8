"""The public names of `reports` resolve, load lazily, and have examples that run."""

import doctest
import inspect
import subprocess
import sys

import pytest

import reports

FUNCTIONS = [name for name in reports.__all__ if inspect.isfunction(getattr(reports, name))]
WITH_EXAMPLES = [name for name in FUNCTIONS if "._read." not in getattr(reports, name).__module__]


def test_judging_and_printing_load_no_heavy_library():
    code = (
        "import sys, reports; reports.assert_order([4, 2, 1], [16, 4, 1], 2);"
        "print(*{'numpy', 'matplotlib', 'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_public_name_resolves():
    assert all(getattr(reports, name) for name in reports.__all__)
    assert not hasattr(reports, "misspelt")


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_public_function_lists_its_arguments_and_has_an_example_that_runs(name):
    function = getattr(reports, name)
    for argument in inspect.signature(function).parameters:
        assert f"- `{argument}`: " in function.__doc__
    (example,) = doctest.DocTestFinder().find(function)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > 0
    assert result.failed == 0
