"""Each output as one line of arithmetic, to paste into an input file."""

import numpy as np
import sympy as sp

from mms._symbolic._document import Document
from mms._symbolic._listing import make_listing
from mms._symbolic._printers import PlainPrinter
from mms._validation import InputError

MAX_LINE = 1_000_000


def plain_source(document: Document) -> str:
    listing, printer = make_listing(document.program, document.outputs), PlainPrinter()

    def written(value: sp.Expr) -> str:
        # Substitution can double the length at every step, so it is counted before it is done.
        length = sum(len(printer.texts.get(part, " ")) for part in sp.preorder_traversal(value))
        if length > MAX_LINE:
            raise InputError(
                f"language: on one line, this solution passes the limit of {MAX_LINE:,} characters; "
                "the other languages keep its intermediate values"
            )
        return printer.doprint(value)

    whole = {}
    for symbol, value in listing.assignments:
        whole[symbol] = text = written(value)
        bare = value.is_Function or value.is_Symbol or text.replace(".", "").isdecimal()
        printer.texts[symbol] = printer.texts.get(value, text) if bare else f"({text})"
    return "".join(
        f"{name}{''.join(f'[{k}]' for k in at)} = {whole.get(value) or written(value)}\n"
        for name, array in listing.outputs.items()
        for at, value in np.ndenumerate(array)
    )
