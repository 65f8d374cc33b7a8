"""Read error tables, fit rates, judge them, draw and tabulate."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reports._assertion import assert_order
    from reports._assessment import Assessment, assess
    from reports._gci import GridConvergence, gci
    from reports._judge import judge
    from reports._judgement import Behaviour, Finding, Flag, Judgement, Verdict
    from reports._records import Check, Expectation, Report, Series
    from reports._tables import Table, TableError, read_table
    from reports._terminal import print_report
    from reports._write import write_report

__all__ = [
    "Assessment",
    "Behaviour",
    "Check",
    "Expectation",
    "Finding",
    "Flag",
    "GridConvergence",
    "Judgement",
    "Report",
    "Series",
    "Table",
    "TableError",
    "Verdict",
    "assert_order",
    "assess",
    "gci",
    "judge",
    "print_report",
    "read_table",
    "write_report",
]

_MODULES = {
    "_assertion": ("assert_order",),
    "_assessment": ("Assessment", "assess"),
    "_gci": ("GridConvergence", "gci"),
    "_judge": ("judge",),
    "_judgement": ("Behaviour", "Finding", "Flag", "Judgement", "Verdict"),
    "_records": ("Check", "Expectation", "Report", "Series"),
    "_tables": ("Table", "TableError", "read_table"),
    "_terminal": ("print_report",),
    "_write": ("write_report",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
