"""Decode a table strictly, as a wrong guess could change a number, and give its signs one spelling."""

import re
import unicodedata

from reports._read._encoding import marked_encoding
from reports._read._records import TableError

_DECLARED = re.compile(rb"<(?:meta|\?xml)[^>]{0,200}?(?:charset|encoding)=[\"']?([\w-]+)", re.I)
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00\x1a\ufeff\u200b\u00ad]")
_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
_MESH = re.compile(r"(?<![^\s|\"])\( ?\d{1,9}(?: ?, {1,4}\d{1,9}){1,2} ?\)")
_THIN_THOUSANDS = re.compile(r"(?<=\d)[\u2009\u202f](?=\d{3}(?!\d))")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or marked_encoding(data) or _unmarked_encoding(data, notes)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise TableError(f"unknown text encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise TableError(
            f"line {line} is not {encoding} text; name the file's encoding, as in --encoding cp1251",
            encoding="cp1251",
        ) from None
    return tidy(re.sub(r"\r+\n|[\r\f\x85\u2028]", "\n", re.sub(r"\r{3,}", "\r\r", text)))


def tidy(text: str) -> str:
    """One spelling for what looks alike: minus signs, spaces, digits, superscripts, meshes; no colours."""
    text = _THIN_THOUSANDS.sub("", _INVISIBLE.sub("", text))
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text)
    text = _MESH.sub(lambda match: "x".join(re.findall(r"\d+", match[0])).ljust(len(match[0])), text)
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def _unmarked_encoding(data: bytes, notes: list[str]) -> str:
    """The declared encoding, or else UTF-8, or Windows-1252 if its accents and signs stand alone."""
    if declared := _DECLARED.search(data[:2000]):
        return declared[1].decode()
    stray = re.findall("[\udc80-\udcff]", data.decode("utf-8", "surrogateescape"))
    if stray and len(stray) == sum(byte > 127 for byte in data) and not re.search(rb"[\x80-\xff]{3}", data):
        notes.append("the text is not UTF-8 and was read as Windows-1252; --encoding names another")
        return "cp1252"
    return "utf-8"
