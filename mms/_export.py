"""A solution as source text."""

from mms._languages import Source, c_source, fortran_source, python_source, ufl_source
from mms._latex import latex_source
from mms._solution import Solution
from mms._validation import InputError

_WRITERS = {"python": python_source, "ufl": ufl_source, "c": c_source, "fortran": fortran_source}
LANGUAGES = (*_WRITERS, "latex")


def export(solution: Solution, language: str) -> str:
    """A complete file in one of `LANGUAGES`, whose header says how to use it."""
    name = str(language).lower()
    if name not in LANGUAGES:
        raise InputError(f"language must be one of {', '.join(LANGUAGES)}, not {language!r}")
    return latex_source(solution) if name == "latex" else _WRITERS[name](Source(solution))
