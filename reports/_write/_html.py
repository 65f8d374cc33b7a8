"""One HTML page that needs no other file, and runs no script."""

import os
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports._judge._assessment import Assessment
from reports._write import _layout
from reports._write._figures._folder import Drawing, update_figures
from reports._write._figures._plan import plan_figures
from reports._write._sweeps import response_grid, responses


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports._write", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: _layout.printable(value) if type(value) is str else value,
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    return environment


def html_fragment(assessment: Assessment, directory: str | os.PathLike[str]) -> str:
    """The verdict, the rate tables and the figures, for a notebook. Figures are kept in `directory`."""
    drawings = update_figures(plan_figures(assessment), Path(directory, "figures"))
    return html(assessment, drawings, "_fragment.html.jinja")


def html(assessment: Assessment, drawings: Sequence[Drawing], template: str = "_report.html.jinja") -> str:
    groups = _layout.groups(assessment)
    return (
        _templates()
        .get_template(template)
        .render(
            assessment=assessment,
            report=assessment.report,
            layout=_layout,
            groups=groups,
            many=len(groups) > _layout.MANY_GROUPS,
            responses=[(response.caption, response_grid(response)) for response in responses(groups)],
            drawings=drawings,
        )
    )
