"""How each language writes the special functions. A spelling binds as tightly as a call does."""

from collections.abc import Callable

import sympy as sp

from mms._symbolic._special import SPECIAL, Bessel, SpecialBase
from mms._validation import ExpressionError

_ARGUMENTS = {word: "{0}" if function.arity == 1 else "{0}, {1}" for word, function in SPECIAL.items()}
_PLAIN = {word: f"{word}({arguments})" for word, arguments in _ARGUMENTS.items()}
_PLAIN["if"] = "if({0} < 0, {1}, {2})"
_PLAIN["on axis"] = "(1.0/(1.0 + 1e60*{0}))"
_TERNARY = "(({0}) < 0.0 ? ({1}) : ({2}))"
_WITHOUT_BESSEL = {word: text for word, text in _PLAIN.items() if not word.startswith("bessel")}
_C = _WITHOUT_BESSEL | {
    "if": _TERNARY,
    "abs": "fabs({0})",
    "sign": "(({0}) > 0.0 ? 1.0 : ({0}) < 0.0 ? -1.0 : 0.0)",
    "max": "fmax({0}, {1})",
    "min": "fmin({0}, {1})",
    "besselj": "jn({0}, {1})",
    "bessely": "yn({0}, {1})",
}
_FORTRAN = _WITHOUT_BESSEL | {
    "if": "merge(dble({1}), dble({2}), {0} < 0d0)",
    "on axis": "(1d0/(1d0 + 1d60*{0}))",
    "sign": "merge(sign(1d0, {0}), 0d0, abs({0}) > 0d0)",
    "besselj": "bessel_jn({0}, {1})",
    "bessely": "bessel_yn({0}, {1})",
}
_HELPERS = {f"bessel{kind}": f"mms_bessel_{kind}({{0}}, {{1}})" for kind in "ik"}
# Python's math has no sign, and NumPy's max takes an axis. This is -1, 0 or 1 unless 0 < |a| < 1e-198.
_SIDE = "tanh(1e200*({0} - ({1})))"
# SymPy cannot multiply by a comparison. This is 1 where the switch is negative, and else 0.
_BELOW = "tanh(1e200*(abs({0}) - ({0})))"

SPELLINGS = {
    "plain": _PLAIN,
    "c": _C,
    "c file": _C | _HELPERS,
    "fortran": _FORTRAN,
    "fortran file": _FORTRAN | _HELPERS,
    "python": _PLAIN
    | {
        "if": f"({_BELOW}*({{1}}) + (1 - {_BELOW})*({{2}}))",
        # With the usual 1e60 in it, sympy.simplify hangs as it factors polynomials with huge coefficients.
        "on axis": "(0**({0}*{0}))",
        "sign": "tanh(1e200*({0}))",
        "max": f"((1 + {_SIDE})/2*({{0}}) + (1 - {_SIDE})/2*({{1}}))",
        "min": f"((1 - {_SIDE})/2*({{0}}) + (1 + {_SIDE})/2*({{1}}))",
    },
    # deal.II adds only erfc to muparser, and libMesh only erf to fparser, whose comparisons have a tolerance.
    "muparser": _WITHOUT_BESSEL | {"erf": "(1 - erfc({0}))", "if": _TERNARY},
    "fparser": _WITHOUT_BESSEL
    | {
        "erfc": "(1 - erf({0}))",
        "if": "if(1e200*({0}) < 0, {1}, {2})",
        "sign": "max(-1, min(1, 1e200*({0})))",
    },
    "numpy": {
        **{word: f"numpy.{_PLAIN[word]}" for word in ("abs", "sign")},
        **{word: f"scipy.special.{_PLAIN[word]}" for word in ("erf", "erfc")},
        **{f"bessel{kind}": f"scipy.special.{kind}v({{0}}, {{1}})" for kind in "jyik"},
        "on axis": _PLAIN["on axis"],
        "if": "numpy.where({0} < 0, {1}, {2})",
        "atan2": "numpy.arctan2({0}, {1})",
        "max": "numpy.maximum({0}, {1})",
        "min": "numpy.minimum({0}, {1})",
    },
    "ufl": {
        **{word: f"ufl.{_PLAIN[word]}" for word in ("erf", "atan2", "sign")},
        **{word: f"ufl.{word}_value({{0}}, {{1}})" for word in ("max", "min")},
        **{f"bessel{kind}": f"ufl.bessel_{kind.upper()}({{0}}, {{1}})" for kind in "jyik"},
        "on axis": _PLAIN["on axis"],
        "if": "ufl.conditional(ufl.lt({0}, 0), {1}, {2})",
        "abs": "abs({0})",
        "erfc": "(1 - ufl.erf({0}))",
    },
    "latex": {
        **{
            word: r"\operatorname{{" + word + rf"}}}}\left({text}\right)" for word, text in _ARGUMENTS.items()
        },
        **{f"bessel{kind}": kind.upper() + r"_{{{0}}}\left({1}\right)" for kind in "jyik"},
        "if": r"\begin{{cases}} {1} & \text{{if }} {0} < 0 \\ {2} & \text{{otherwise}} \end{{cases}}",
        "abs": r"\left|{{{0}}}\right|",
    },
}


def spelled(call: SpecialBase, language: str, printed: Callable[[sp.Expr], str]) -> str:
    if call.word not in SPELLINGS[language]:
        raise ExpressionError(
            f"{language} has no {call.word}, and no exact formula for it on one line; "
            "the whole files for python, ufl, c and fortran have it"
        )
    texts = [printed(argument) for argument in call.args]
    if isinstance(call, Bessel):
        # The order stays a whole number in every language.
        texts[0] = str(call.args[0])
    return SPELLINGS[language][call.word].format(*texts)
