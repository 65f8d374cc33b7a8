"""The examples in the docstrings of the public functions and methods."""

import doctest
import inspect

import pytest

import mms

PUBLIC = {name: getattr(mms, name) for name in mms.__all__}
WITH_CODE = [name for name, value in PUBLIC.items() if inspect.isfunction(value) or inspect.isclass(value)]


@pytest.mark.parametrize("name", WITH_CODE)
def test_the_examples_give_what_they_show(name):
    runner = doctest.DocTestRunner()
    for examples in doctest.DocTestFinder().find(PUBLIC[name]):
        runner.run(examples)
    assert runner.failures == 0
