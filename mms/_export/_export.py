"""A solution as source text."""

from mms._derivation._interface import ExactSolution
from mms._export._languages import c_source, fortran_source, python_source, ufl_source
from mms._export._latex import latex_source
from mms._export._plain import plain_source
from mms._validation import InputError

_FILES = {
    "python": python_source,
    "ufl": ufl_source,
    "c": c_source,
    "fortran": fortran_source,
    "latex": latex_source,
}
_WRITERS = _FILES | {"plain": plain_source}
LANGUAGES = tuple(_FILES)


def export(solution: ExactSolution, language: str) -> str:
    """A complete file in one of `LANGUAGES`, whose header says how to use it.

    "plain" gives each value as one line of arithmetic instead, where that is short enough.
    """
    name = str(language).lower()
    if name not in _WRITERS:
        raise InputError(f"language must be one of {', '.join(_WRITERS)}, not {language!r}")
    return _WRITERS[name](solution._document())
