"""A folder of input files, in which Jinja templates get the placeholders and the exact solution."""

import math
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
from verification._files import read_at_most

_SUFFIX = ".jinja"
_MAX_TEMPLATE = 10_000_000
_COORDINATES = ("x", "y", "z", "r", "t")
_WORD = re.compile(r"\b[A-Za-z_]\w*")
_SAME_IN_OPENFOAM = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt pow"
_OPENFOAM = {
    **{name: name for name in _SAME_IN_OPENFOAM.split()},
    **{"fabs": "mag", "fmax": "max", "fmin": "min", "t": "time()"},
    # A position has the unit of a length, which pow refuses. The sum has no unit.
    **{axis: f"(0 + pos().{axis}())" for axis in "xyz"},
}
"""What OpenFOAM's expressions have for each word of a line in C."""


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
        self._jinja.filters |= {syntax: partial(_in_syntax, syntax) for syntax in (*mms.SYNTAXES, "openfoam")}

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
            path.write_text(text, encoding="utf-8", newline="\n")

    def _source(self, name: str) -> str:
        return decode_text(read_at_most(self._folder / name, _MAX_TEMPLATE))[0]


@contextmanager
def _refusing_in(name: str, known: str = "") -> Iterator[None]:
    """Refuse a template with the line of its mistake. A template can raise whatever Python can."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == name]
        line = getattr(error, "lineno", None) or next(reversed(lines), None)
        place = f"{name}, line {line}" if line else name
        hint = known if str(error).endswith("is undefined") else ""
        raise InputError(f"solver.case: {place}: {error}{hint}") from error


def solution_variables(solution: mms.ExactSolution) -> dict[str, Any]:
    """What a template gets of the solution, under the first parts of the names that its exports have."""
    keys = [name.partition(".")[0] for name in _names(solution)]
    groups = {key: _Output(solution, key) for key in keys}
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
            names = _names(self._solution)
            if f"{self._name}.{key}" not in names:
                raise InputError(f"{self._name}.{key} is none of {', '.join(names)}")
            return replace(self, _name=f"{self._name}.{key}")
        if key not in range(len(self)):
            raise InputError(f"{self._name} has no component {key}; it has {len(self)}, counted from 0")
        return replace(self, _index=(*self._index, key))

    def __len__(self) -> int:
        try:
            entry = self._written("plain")
        except mms.InputError:
            # This syntax names intermediate values, so it can write what is too long for the others.
            entry = self._written("fparser")
        return len(entry) if isinstance(entry, list) else 0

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
        number = _number(syntax, output)
        return f"({number})" if number.startswith("-") else number
    if not isinstance(output, _Output):
        raise InputError(f"the filter {syntax} takes a value of the solution, not {str(output)!r}")
    text = output._written("c" if syntax == "openfoam" else syntax)
    if isinstance(text, list):
        raise InputError(f"{output._name} has components; choose one, as in {output._name}[0]")
    for name in replacements.keys() - _COORDINATES:
        raise InputError(f"the filter {syntax} can replace {', '.join(_COORDINATES)}, but not {name}")
    words = {}
    for name, new in replacements.items():
        words[name] = f"({_number(syntax, new) if isinstance(new, int | float) else new})"
    if syntax == "openfoam":
        words = _OPENFOAM | words
        _require_in_openfoam(output._name, set(_WORD.findall(text)) - words.keys())
    return _WORD.sub(lambda match: words.get(match[0], match[0]), text)


def _number(syntax: str, value: float) -> str:
    """A real number in double precision. A whole one would make a division in C or Fortran a whole one."""
    if not math.isfinite(value):
        raise InputError(f"the filter {syntax} takes a finite number, not {value}")
    text = repr(float(value))
    if syntax != "fortran":
        return text
    return text.replace("e", "d") if "e" in text else f"{text}d0"


def _require_in_openfoam(name: str, unknown: set[str]) -> None:
    if "r" in unknown:
        raise InputError(
            f"{name} depends on r; say where it lies in the mesh, as in openfoam(r='0 + pos().y()')"
        )
    if unknown:
        raise InputError(
            f"{name} needs {' and '.join(sorted(unknown))}, which OpenFOAM's expressions lack. "
            "Choose other fields, or use the filter c in a coded source or boundary"
        )


_names = lru_cache(maxsize=4)(mms.expression_names)
_expression = lru_cache(maxsize=256)(mms.expression)
