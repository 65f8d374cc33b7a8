"""Turn the bytes of a text file into text, whichever editor or program wrote them."""

import codecs

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


def decode_text(data: bytes) -> tuple[str, str]:
    """The text and the name of its encoding: UTF-8, UTF-16, UTF-32, or else Windows-1252.

    A byte that the encoding lacks becomes U+FFFD.
    """
    try:
        encoding = marked_encoding(data) or "utf-8"
        return data.decode(encoding, "strict" if encoding == "utf-8" else "replace"), encoding
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace"), "cp1252"


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    head = data[:2000]
    marked = (name for marks, name in _MARKS if head.startswith(marks))
    halves = ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be"))
    return next(marked, None) or next((name for half, name in halves if half.count(0) > len(head) / 3), None)
