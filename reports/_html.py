"""One HTML page that needs no other file, and runs no script."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, StrictUndefined, Template

from reports import _layout
from reports._assessment import Assessment
from reports._figures import Drawing
from reports._sweeps import response_grid, responses


@cache
def _template() -> Template:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: _layout.printable(value) if type(value) is str else value,
    )
    environment.filters["base64"] = lambda content: b64encode(content).decode()
    return environment.from_string((files("reports") / "_report.html.jinja").read_text(encoding="utf-8"))


def html(assessment: Assessment, drawings: Sequence[Drawing]) -> str:
    groups = _layout.groups(assessment)
    return _template().render(
        assessment=assessment,
        report=assessment.report,
        layout=_layout,
        groups=groups,
        many=len(groups) > _layout.MANY_GROUPS,
        responses=[(response.caption, response_grid(response)) for response in responses(groups)],
        drawings=drawings,
    )
