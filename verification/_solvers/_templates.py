"""A folder of input files, in which Jinja templates get the placeholders and the exact solution."""

import re
import shutil
import stat
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from jinja2.meta import find_undeclared_variables

import mms
from reports import decode_text
from verification._exceptions import InputError
from verification._files import read_limited

_SUFFIX = ".jinja"
_MAX_TEMPLATE = 10_000_000
_COORDINATES = ("x", "y", "z", "r", "t")


class CaseFolder:
    """The folder that `solver.case` names."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"solver.case: {folder} is not a folder")
        self._folder = folder
        found = (path for path in folder.rglob(f"?*{_SUFFIX}") if path.is_file())
        self._names = sorted(path.relative_to(folder).as_posix() for path in found)
        self._jinja = jinja2.Environment(
            loader=jinja2.FunctionLoader(lambda name: (self._source(name), name, None)),
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
        )
        self._jinja.filters |= {syntax: partial(_in_syntax, syntax) for syntax in mms.SYNTAXES}

    @cached_property
    def variables(self) -> set[str]:
        """The names that the templates use."""
        names: set[str] = set()
        for name in self._names:
            with _refusing_in(name):
                names |= find_undeclared_variables(self._jinja.parse(self._source(name)))
        return names

    def filled(self, values: Mapping[str, Any]) -> dict[str, str]:
        """The text of each template, by its name."""
        texts = {}
        for name in self._names:
            with _refusing_in(name, f". The names are {', '.join(values)}"):
                texts[name] = self._jinja.get_template(name).render(values)
        return texts

    def copy(self, target: Path, values: Mapping[str, Any]) -> None:
        """Copy the folder, with each template filled in and under its name less the suffix."""
        shutil.copytree(self._folder, target, dirs_exist_ok=True)
        for path in (target, *target.rglob("*")):
            path.chmod(path.stat().st_mode | stat.S_IWUSR)
        for name, text in self.filled(values).items():
            # Renaming keeps a script executable.
            path = (target / name).replace(target / name.removesuffix(_SUFFIX))
            path.write_text(text, encoding="utf-8")

    def _source(self, name: str) -> str:
        return decode_text(read_limited(self._folder / name, _MAX_TEMPLATE))[0]


@contextmanager
def _refusing_in(name: str, known: str = "") -> Iterator[None]:
    """Refuse a template with the line of its mistake. A template can raise whatever Python can."""
    try:
        yield
    except Exception as error:
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == name]
        line = getattr(error, "lineno", None) or next(reversed(lines), None)
        place = f"{name}, line {line}" if line else name
        hint = known * str(error).endswith("is undefined")
        raise InputError(f"solver.case: {place}: {error}{hint}") from error


def solution_variables(solution: mms.ExactSolution) -> dict[str, Any]:
    """What a template gets of the solution, under the first parts of the names that its exports have."""
    groups = {key: _Output(solution, key) for key in (name.partition(".")[0] for name in _names(solution))}
    if isinstance(solution, mms.PdeSolution):
        return groups | parameter_variables(solution.parameters)
    return groups


def parameter_variables(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """An input file may take only a bare number, and a template may compute with it."""
    return {"parameters": {name: np.array(value).tolist() for name, value in parameters.items()}}


@dataclass(frozen=True)
class _Output:
    """A group of a solution's values, one value or one component, which is written out only if used."""

    _solution: mms.ExactSolution
    _name: str
    _index: tuple[int, ...] = ()

    def __getitem__(self, key: Any) -> "_Output":
        if isinstance(key, str):
            if f"{self._name}.{key}" not in (names := _names(self._solution)):
                raise InputError(f"{self._name}.{key} is none of {', '.join(names)}")
            return replace(self, _name=f"{self._name}.{key}")
        if key not in range(len(self)):
            raise InputError(f"{self._name} has no component {key}; it has {len(self)}, counted from 0")
        return replace(self, _index=(*self._index, key))

    def __len__(self) -> int:
        return len(entry) if isinstance(entry := self._written("plain"), list) else 0

    def __iter__(self) -> Iterator["_Output"]:
        return (self[k] for k in range(len(self)))

    def __str__(self) -> str:
        return _in_syntax("plain", self)

    def _written(self, syntax: str) -> Any:
        entry = _expression(self._solution, self._name, syntax)
        for k in self._index:
            entry = entry[k]
        return entry


def _in_syntax(syntax: str, output: Any, **replacements: Any) -> str:
    """The filter of each syntax. Its keywords put other text or a number in the place of a coordinate."""
    if isinstance(output, int | float):
        return repr(float(output))
    if not isinstance(output, _Output):
        raise InputError(f"the filter {syntax} takes a value of the solution, not {str(output)!r}")
    if isinstance(text := output._written(syntax), list):
        raise InputError(f"{output._name} has components; choose one, as in {output._name}[0]")
    for name in replacements.keys() - _COORDINATES:
        raise InputError(f"the filter {syntax} can replace {', '.join(_COORDINATES)}, but not {name}")
    # A whole number would make a division in C or Fortran a whole one.
    texts = {name: f"({float(new) if isinstance(new, int) else new})" for name, new in replacements.items()}
    return re.sub(r"\b[a-z]\b", lambda match: texts.get(match[0], match[0]), text)


_names = lru_cache(maxsize=4)(mms.expression_names)
_expression = lru_cache(maxsize=256)(mms.expression)
