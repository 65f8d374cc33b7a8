"""The examples in docstrings run, and print what they show."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

PACKAGES = ("mms", "reports", "sosm", "verification")
ROOT = Path(__file__).parents[2]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_of_a_module(module, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(import_module(module))
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("package", PACKAGES)
def test_each_public_function_names_its_arguments_and_has_an_example(package):
    module, lacking = import_module(package), []
    for name in module.__all__:
        function = getattr(module, name)
        if inspect.isfunction(function):
            wanted = [">>> ", *(f"`{argument}`" for argument in inspect.signature(function).parameters)]
            lacking += [(name, text) for text in wanted if text not in function.__doc__]
    assert not lacking
