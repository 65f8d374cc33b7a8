"""LaTeX tables, to be input into a document that loads booktabs."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

from reports._judge._assessment import Assessment
from reports._write._groups import Group, groups_of
from reports._write._quantities import notation
from reports._write._tables import TextTable, error_table, rate_table
from reports._write._text import BLANK, printable
from reports._write._variations import response_table, responses

SERIES_PER_TABLE = 3
"""As many as fit the text width of an article."""

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # At the start of a row, these would be read as options of the line break before it.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "∞": r"$\infty$",
    "∇": r"$\nabla$",
    "‖": r"$\|$",
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
    **{c: f"$^{digit}$" for digit, c in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{c: f"$_{digit}$" for digit, c in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}


def latex(assessment: Assessment) -> str:
    report = assessment.report
    groups = groups_of(assessment)
    blocks = [r"% Needs \usepackage{booktabs}."]
    for group in groups:
        if group.judgements:
            blocks += _group_tables(group, group.name or report.title, report.size_label)
            if len(groups) > 2:
                # LaTeX holds back only so many floats.
                blocks.append(r"\clearpage")
    for response in responses(groups):
        blocks.append(_environment(response_table(response), response.caption, {}))
    return "\n\n".join(blocks) + "\n"


def _group_tables(group: Group, name: str, size_label: str) -> Iterator[str]:
    formulas = notation(group)
    table = rate_table(group.judgements, pairs=3)
    yield _environment(table.without("behaviour"), f"Rates on the finest meshes: {name}", formulas)
    for start in range(0, len(group.judgements), SERIES_PER_TABLE):
        table = error_table(group.judgements[start : start + SERIES_PER_TABLE], size_label)
        yield _environment(table, f"Errors and pairwise rates: {name}", {**formulas, "h": "h"})


def _environment(table: TextTable, caption: str, formulas: Mapping[str, str]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "    " + " & ".join(_cell(cell, formulas) for cell in cells) + r" \\"

    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"  \footnotesize\setlength{\tabcolsep}{4pt}",
            rf"  \caption{{{_escape(caption)}.}}",
            rf"  \makebox[\linewidth]{{\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"    \toprule",
            line(table.header),
            r"    \midrule",
            *map(line, table.rows),
            r"    \bottomrule",
            r"  \end{tabular}}",
            r"\end{table}",
        ]
    )


def _cell(text: str, formulas: Mapping[str, str]) -> str:
    if text in formulas:
        return f"${formulas[text]}$"
    if text == BLANK:
        return "--"
    scientific = re.fullmatch(r"(-?\d(?:\.\d+)?)e([-+]\d+)", text)
    if scientific:
        mantissa, exponent = scientific.groups()
        return rf"${mantissa}\times10^{{{int(exponent)}}}$"
    return re.sub(r"(?<!\S)-(?=\d)", "$-$", _escape(text))


def _escape(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in printable(text))
