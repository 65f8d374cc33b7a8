"""A cell's LaTeX or Markdown as plain text."""

import re
import unicodedata

_SYMBOLS = {"times": "×", "cdot": "×", "infty": "∞", "ell": "l", "nabla": "∇", "Vert": "‖", "lVert": "‖"}
_SYMBOLS |= {"rVert": "‖", "textemdash": "—", "textendash": "–", "varepsilon": "ε", "lambda": "λ", "pm": "±"}
_SYMBOLS |= {"textbackslash": "\\", "quad": " ", "qquad": " ", "rightarrow": "→", "to": "→"}
_OPERATORS = {"log", "ln", "max", "min", "div", "sqrt", "dim"}
_DECORATION = re.compile(r"\\(?:[hv]?phantom|[hv]space|(?:cell|text)?color|footnote|tnote)\*?\{[^{}]*\}")
_FRACTION = re.compile(r"\\(?:[dts]|nice)?frac\s*(\{[^{}]*\}|\d)\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\w)")
_TAGS = {"<sub>": "_", "<sup>": "^"}
_EMPHASIS = re.compile(r"(\*{1,2}|_{1,2})([^*]+)\1")


def plain(cell: str) -> str:
    cell = cell.replace("`", "").strip()
    if "</" in cell:
        cell = re.sub(
            r"</?(sub|sup|i|b|greek|math)>", lambda tag: _TAGS.get(tag[0].lower(), ""), cell, flags=re.I
        )
    if emphasised := _EMPHASIS.fullmatch(cell):
        cell = emphasised[2]
    if re.search(r"[\\${]", cell):
        cell = _FRACTION.sub(r"\1/\2", _DECORATION.sub("", cell))
        cell = re.sub(r"\\([A-Za-z]+|.)|[${}~]", _replacement, cell)
    return " ".join(cell.split())


def _replacement(match: re.Match[str]) -> str:
    name = match[1]
    if name is None:
        return " " if match[0] == "~" else ""
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if name in _OPERATORS or name in "#%&_$|*{} ":
        return name
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER {name}")
    except KeyError:
        return ""
