"""The derivation as a LaTeX document."""

import re
from collections.abc import Sequence

import sympy as sp
from sympy.printing.latex import LatexPrinter

from mms._symbolic._document import Document
from mms._symbolic._inverse import Element, Inversion
from mms._symbolic._program import NamedValue
from mms._symbolic._special import SpecialBase
from mms._symbolic._spellings import spelled

# Printed characters that fit on a line beside the name of a value.
_LINE = 72
# TeX holds a whole environment in memory.
_STEPS_PER_BLOCK = 40

_PREAMBLE = r"""% A manufactured solution from sosm-verify.
% Compile it with pdflatex, or copy its equations, which need amsmath.
\documentclass{article}
\usepackage{amsmath}
\usepackage[margin=2cm]{geometry}
\allowdisplaybreaks
\begin{document}
\section*{A manufactured solution}
"""


class _Printer(LatexPrinter):
    def __init__(self, steps: Sequence[NamedValue]) -> None:
        # Brackets show how far a derivative reaches within a product.
        names = {}
        for step in steps:
            is_derivative = step.latex.startswith((r"\partial", r"\nabla"))
            names[step.symbol] = f"({step.latex})" if is_derivative else step.latex
        super().__init__({"symbol_names": names, "ln_notation": True, "inv_trig_style": "full"})

    def _print_SpecialBase(self, call: SpecialBase, exp: str | None = None) -> str:
        return spelled(call, "latex", self._print) + (f"^{{{exp}}}" if exp else "")

    def _print_Float(self, value: sp.Float) -> str:
        digits, _, exponent = repr(float(value)).partition("e")
        return digits.removesuffix(".0") + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "")


def latex_source(document: Document) -> str:
    sections: dict[str, list[NamedValue]] = {}
    shown: set[sp.Symbol] = set()
    constants: list[NamedValue] = []
    for title, names in document.sections.items():
        values = [value for name in names for value in document.outputs[name].flat]
        sections[title] = []
        for step in document.program.needed_for(values):
            # The name of an entry of an inverse says what it is.
            if step.symbol not in shown and not isinstance(step.value, Inversion | Element):
                shown.add(step.symbol)
                if step.value.is_Number and step.symbol not in values:
                    constants.append(step)
                else:
                    sections[title].append(step)
    printer = _Printer(document.program.steps)
    lines = [_PREAMBLE + "\n".join(document.introduction)]
    if constants:
        boxes = (rf"\mbox{{${step.latex} = {printer.doprint(step.value)}$}}" for step in constants)
        lines += [
            r"\subsection*{Constants}",
            r"\begin{flushleft}",
            ",\n".join(boxes) + ".",
            r"\end{flushleft}",
        ]
    for title, steps in sections.items():
        equations = [_equation(step, printer) for step in steps]
        lines.append(rf"\subsection*{{{title}}}")
        for start in range(0, len(equations), _STEPS_PER_BLOCK):
            block = " \\\\\n".join(equations[start : start + _STEPS_PER_BLOCK])
            lines += [r"\begin{align*}", block, r"\end{align*}"]
    return "\n".join([*lines, r"\end{document}", ""])


def _equation(step: NamedValue, printer: _Printer) -> str:
    """A long sum is broken between its terms."""
    rows = [""]
    for k, term in enumerate(step.value.as_ordered_terms()):
        if term.could_extract_minus_sign():
            text = f"- {printer.doprint(-term)}"
        else:
            text = f"+ {printer.doprint(term)}" if k else printer.doprint(term)
        if rows[-1] and _width(rows[-1] + text) > _LINE:
            rows.append("")
        rows[-1] += f" {text}"
    # The braces keep \\ from reading a label's square bracket as its own argument.
    return f"{{{step.latex}}} &=" + " \\\\\n  &\\quad".join(rows)


def _width(latex: str) -> int:
    """About how many characters the text prints as. A command is one, and a sign has a space on each side."""
    visible = re.sub(r"\\(left|right|frac|mathit|mathcal|widetilde)|\\(?=sin|cos|tan|arc|ln)", "", latex)
    visible = re.sub(r"\\[A-Za-z]+", "#", visible)
    visible = re.sub(r"[{}_^ ]", "", visible)
    return len(visible) + 2 * len(re.findall("[-+]", latex))
