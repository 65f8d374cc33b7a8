"""Turn a file's bytes into plain text, whichever program wrote them and however a cell is marked up."""

import codecs
import re
import unicodedata

from reports._read._records import TableError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
_DECLARED = re.compile(rb"<(?:meta|\?xml)[^>]{0,200}?(?:charset|encoding)=[\"']?([\w-]+)", re.I)
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00\x1a\ufeff\u200b\u00ad]")
_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
# A mesh as a tuple, such as `(16, 32)`
_MESH = re.compile(r"(?<![^\s|\"])\( ?\d{1,9}(?: ?, {1,4}\d{1,9}){1,2} ?\)")
_TERM = r"\(?\d[\d.]*(?:e[-+]?\d+)?\)?"  # A term of the working before a result, as in `14.7/14.3 - 1 = 3%`.
_WORKING = re.compile(rf"(?<![\w./(]){_TERM}( - {_TERM}|( ?[-+*/] ?{_TERM}){{2,4}}) ?[=≈] ?(?=[-+]?\.?\d)")
_THIN_THOUSANDS = re.compile(r"(?<=\d)[\u2009\u202f](?=\d{3}(?!\d))")
_SYMBOLS = {"times": "×", "cdot": "×", "infty": "∞", "ell": "l", "nabla": "∇", "Vert": "‖", "lVert": "‖"}
_SYMBOLS |= {"rVert": "‖", "textemdash": "—", "textendash": "–", "varepsilon": "ε", "lambda": "λ", "pm": "±"}
_SYMBOLS |= {"textbackslash": "\\", "quad": " ", "qquad": " ", "rightarrow": "→", "to": "→"}
_OPERATORS = {"log", "ln", "max", "min", "div", "sqrt", "dim"}
_DECORATION = re.compile(r"\\(?:[hv]?phantom|[hv]space|(?:cell|text)?color|footnote|tnote)\*?\{[^{}]*\}")
_FRACTION = re.compile(r"\\(?:[dts]|nice)?frac\s*(\{[^{}]*\}|\d)\s*(\{(?:[^{}]|\{[^{}]*\})*\}|\w)")
_TAG = re.compile(r"</?(sub|sup|i|b|greek|math)>", re.I)
_EMPHASIS = re.compile(r"(\*{1,2}|_{1,2})([^*]+)\1")


def decode_text(data: bytes) -> tuple[str, str]:
    """The text in `data`, and the name of its encoding: UTF-8, UTF-16, UTF-32, or else Windows-1252.

    A byte that the encoding lacks becomes U+FFFD.

    >>> decode_text("5 µm".encode("cp1252"))
    ('5 µm', 'cp1252')
    """
    encoding = _marked_encoding(data)
    if encoding:
        return data.decode(encoding, "replace"), encoding
    try:
        return data.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace"), "cp1252"


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a table strictly, as a wrong guess could change a number."""
    encoding = encoding or _marked_encoding(data) or _unmarked_encoding(data, notes)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise TableError(f"unknown text encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        how = "name the file's encoding, as in --encoding cp1251"
        raise TableError(f"line {line} is not {encoding} text; {how}", encoding="cp1251") from None
    # A long run of returns would make the next search slow.
    text = re.sub(r"\r{3,}", "\r\r", text)
    return tidy(re.sub(r"\r+\n|[\r\f\x85\u2028]", "\n", text))


def tidy(text: str) -> str:
    """The text with one spelling for minus signs, spaces, digits, superscripts and meshes.

    Colours and the working before a result are removed. Padding keeps the columns in line.
    """
    text = _THIN_THOUSANDS.sub("", _INVISIBLE.sub("", text))
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text)
    text = _MESH.sub(lambda match: "x".join(re.findall(r"\d+", match[0])).ljust(len(match[0])), text)
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return _WORKING.sub(lambda match: " " * len(match[0]), text)


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    head = data[:2000]
    for marks, name in _MARKS:
        if head.startswith(marks):
            return name
    for high_bytes, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > len(head) / 3:
            return name
    return None


def _unmarked_encoding(data: bytes, notes: list[str]) -> str:
    """The declared encoding, or else UTF-8, or Windows-1252 if its accents and signs stand alone."""
    declared = _DECLARED.search(data[:2000])
    if declared:
        return declared[1].decode()
    stray = re.findall("[\udc80-\udcff]", data.decode("utf-8", "surrogateescape"))
    all_are_stray = len(stray) == sum(byte > 127 for byte in data)
    if stray and all_are_stray and not re.search(rb"[\x80-\xff]{3}", data):
        notes.append("the text is not UTF-8 and was read as Windows-1252; --encoding names another")
        return "cp1252"
    return "utf-8"


def plain(cell: str) -> str:
    """The cell without the markup of Markdown, HTML or LaTeX, so that `**$L^2$**` is `L^2`."""
    cell = cell.replace("`", "").strip()
    if "</" in cell:
        cell = _TAG.sub(lambda tag: {"<sub>": "_", "<sup>": "^"}.get(tag[0].lower(), ""), cell)
    emphasised = _EMPHASIS.fullmatch(cell)
    if emphasised:
        cell = emphasised[2]
    if re.search(r"[\\${]", cell):
        cell = _FRACTION.sub(r"\1/\2", _DECORATION.sub("", cell))
        cell = re.sub(r"\\([A-Za-z]+|.)|[${}~]", _replacement, cell)
    return " ".join(cell.split())


def _replacement(match: re.Match[str]) -> str:
    """The plain text for a command or a special character of LaTeX."""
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
