"""One HTML page that needs no other file, and runs no script."""

import os
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports._judge._assessment import Assessment
from reports._write._figures._folder import Drawing, update_figures
from reports._write._figures._plan import plan_figures
from reports._write._groups import MANY_GROUPS, groups_of, overview_table
from reports._write._headline import headline
from reports._write._remarks import shortfalls
from reports._write._tables import error_table, rate_table
from reports._write._text import printable, short_name
from reports._write._variations import response_table, responses


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports._write", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    for function in (error_table, overview_table, rate_table, short_name):
        environment.globals[function.__name__] = function
    return environment


def html_fragment(assessment: Assessment, directory: str | os.PathLike[str]) -> str:
    """Return the verdict, the rate tables and the figures as one HTML element, for a notebook.

    - `assessment`: what `assess` returned.
    - `directory`: the folder in whose `figures/` the figures are kept, and are redrawn only if they change.

    >>> from tempfile import TemporaryDirectory
    >>> from reports import Check, Report, assess
    >>> report = Report("heat", (), checks=(Check("solves", True, "all converged"),))
    >>> with TemporaryDirectory() as folder:
    ...     "PASS: 1 check as expected." in html_fragment(assess(report), folder)
    True
    """
    drawings = update_figures(plan_figures(assessment), Path(directory, "figures"))
    return html(assessment, drawings, "_fragment.html.jinja")


def html(assessment: Assessment, drawings: Sequence[Drawing], template: str = "_report.html.jinja") -> str:
    groups = groups_of(assessment)
    page = _templates().get_template(template)
    return page.render(
        assessment=assessment,
        report=assessment.report,
        headline=headline(assessment),
        shortfalls=shortfalls(assessment),
        groups=groups,
        many=len(groups) > MANY_GROUPS,
        responses=[(response.caption, response_table(response)) for response in responses(groups)],
        drawings=drawings,
    )
