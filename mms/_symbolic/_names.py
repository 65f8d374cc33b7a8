"""Users' names as other languages can spell them."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from sympy.printing.c import C99CodePrinter
from sympy.printing.cxx import CXX17CodePrinter
from sympy.printing.latex import greek_letters_set, tex_greek_dictionary

_C_WORDS = {
    *C99CodePrinter.reserved_words,
    *CXX17CodePrinter.reserved_words,
    # SymPy's lists lack these words of C23 and C++26.
    *("asm", "catch", "char8_t", "co_await", "co_return", "co_yield", "concept", "consteval", "constinit"),
    *("contract_assert", "noreturn", "requires", "typeof", "typeof_unqual"),
}
_C_MACROS = re.compile(
    r"(M|FP|FE|HUGE|MATH|SEEK|EXIT|DBL|FLT|INT|RAND)_[A-Z0-9_]*[A-Z][A-Z0-9_a-z]*|INFINITY|NAN|NULL|EOF|EDOM|ERANGE"
    r"|HUGE|MAXFLOAT|BUFSIZ|DOMAIN|errno|math_errhandling|std(in|out|err)|complex|imaginary|linux|unix|i386"
    r"|I|SNAN[FL]?|(LDBL|U?L?LONG|U?SHRT|[SUW]?CHAR|SIZE|U?INT(8|16|32|64)?)_(MIN|MAX|BIT|EPSILON)"
)
"""The macros of the compilers, and of the standard headers that numerical code includes."""


def ascii_name(name: str) -> str:
    """ASCII letters, digits and _, with a letter first. ρ becomes rho."""

    def spelled(character: str) -> str:
        if character.isascii():
            return character if character.isalnum() else "_"
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
        if greek is None:
            return "" if unicodedata.combining(character) else f"u{ord(character):x}"
        word = greek[2].lower().replace("lamda", "lambda")
        return word if greek[1] == "SMALL" else word.capitalize()

    text = "".join(map(spelled, unicodedata.normalize("NFKD", name)))[:48]
    return text if text[:1].isalpha() else f"n{text}"


def c_names(names: Iterable[str]) -> dict[str, str]:
    return _distinct(names, str, lambda name: name in _C_WORDS or bool(_C_MACROS.fullmatch(name)))


def fortran_names(names: Iterable[str]) -> dict[str, str]:
    """Fortran reserves no word, but ignores letter case."""
    return _distinct(names, str.lower, lambda _: False)


def _distinct(
    names: Iterable[str], fold: Callable[[str], str], reserved: Callable[[str], bool]
) -> dict[str, str]:
    """A name that can stay does so, and the others gain underscores or a number."""
    wanted = {name: ascii_name(name) for name in names}
    wanted = {name: f"{text}_" if reserved(text) else text for name, text in wanted.items()}
    owners: dict[str, str] = {}
    # The names that need no change have the first claim on their spelling.
    for name in sorted(wanted, key=lambda name: wanted[name] != name):
        owners.setdefault(fold(wanted[name]), name)
    for name, text in wanted.items():
        number = 1
        while owners.get(fold(wanted[name]), name) != name:
            number += 1
            wanted[name] = f"{text}_{number}"
        owners[fold(wanted[name])] = name
    return wanted


def latex_name(name: str) -> str:
    """The name in LaTeX's math mode, ready to take a subscript."""
    text = ascii_name(name)
    is_small_greek = text in greek_letters_set and text != "omicron"
    is_capital_greek = tex_greek_dictionary.get(text) == rf"\{text}"
    if is_small_greek or is_capital_greek:
        return rf"\{text}"
    return text if len(text) == 1 else r"\mathrm{" + text.replace("_", r"\_") + "}"
