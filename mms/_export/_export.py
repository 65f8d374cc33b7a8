"""A solution as source text."""

from functools import partial
from typing import Any

from mms._derivation._interface import ExactSolution
from mms._export._languages import c_source, fortran_source, python_source, ufl_source
from mms._export._latex import latex_source
from mms._export._plain import lines, plain_source
from mms._export._syntaxes import RULES
from mms._language._parser import located
from mms._validation import InputError

_FILES = {
    "python": python_source,
    "ufl": ufl_source,
    "c": c_source,
    "fortran": fortran_source,
    "latex": latex_source,
}
_WRITERS = _FILES | {name: partial(plain_source, syntax=name) for name in RULES if name not in _FILES}
LANGUAGES = tuple(_FILES)
SYNTAXES = tuple(RULES)


def export(solution: ExactSolution, language: str) -> str:
    """Return the solution as a complete source file, whose header says how to use it.

    - `solution`: any exact solution.
    - `language`: one of `LANGUAGES`. With "plain", "muparser" or "fparser", each value is one line instead,
      where that is short enough.

    >>> import mms
    >>> solution = mms.pde_solution(dimension=1, fields={"u": "x^3/2"}, equations={"q": "diff(u, x)"})
    >>> "sources.q" in export(solution, "plain")
    True
    """
    return _WRITERS[_one_of("language", language, tuple(_WRITERS))](solution._document())


def expression_names(solution: ExactSolution) -> tuple[str, ...]:
    """Return the names that `expression` takes, such as "sources.heat" for a PDE or "pressure" for a mixture.

    - `solution`: any exact solution.

    >>> import mms
    >>> expression_names(mms.pde_solution(fields={"u": "x"}, equations={"q": "2*u"}))
    ('fields.u', 'gradients.u', 'sources.q')
    """
    return solution._output_keys()


def expression(solution: ExactSolution, name: str, syntax: str) -> str | list[Any]:
    """Return one output as a line, or as nested lists of lines for a vector or a tensor.

    - `solution`: any exact solution.
    - `name`: one of its `expression_names`.
    - `syntax`: one of `SYNTAXES`.

    A line is in the coordinates and t. It has brackets around it, so that it can stand in a longer formula.
    For fparser, one that would be too long begins with definitions, as in `mms1 := x + y; (mms1^2)`.

    >>> import mms
    >>> solution = mms.pde_solution(dimension=1, fields={"u": "x^3/2"}, equations={"q": "diff(u, x)"})
    >>> expression(solution, "sources.q", "c")
    '(3.0*pow(x, 2)/2.0)'
    """
    syntax = _one_of("syntax", syntax, SYNTAXES)
    names = expression_names(solution)
    if name not in names:
        raise InputError(f"{name!r} is not among the solution's expressions: {', '.join(names)}")
    with located(name):
        return lines(solution._document(), [name], syntax, form="({})")[name].tolist()


def _one_of(key: str, value: object, known: tuple[str, ...]) -> str:
    name = str(value).lower()
    if name not in known:
        raise InputError(f"{key} must be one of {', '.join(known)}, not {value!r}")
    return name
