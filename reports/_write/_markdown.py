"""A Markdown summary, sized for a pull request or a CI job's page."""

import re
from collections.abc import Iterable

from reports._judge._assessment import Assessment
from reports._write import _layout
from reports._write._layout import Grid, Remark, printable
from reports._write._sweeps import response_grid, responses


def markdown(assessment: Assessment) -> str:
    report = assessment.report
    groups = _layout.groups(assessment)
    many = len(groups) > _layout.MANY_GROUPS
    blocks = [
        f"# {_escape(report.title)}",
        f"**{_escape(_layout.headline(assessment))}**",
        _list(_layout.shortfalls(assessment)),
        *map(_escape, report.notes),
    ]
    if many:
        passed = (each for group in groups if group.verdict == "pass" for each in group.judgements)
        blocks += [_table(_layout.overview_grid(groups)), _list(_layout.concessions(passed))]
    for response in responses(groups):
        blocks += [f"## {_escape(response.caption)}", _table(response_grid(response))]
    for group in groups:
        if many and group.verdict == "pass":
            continue
        blocks += [
            f"## {_escape(group.title)}" if group.name or len(groups) > 1 else "",
            _table(_layout.rate_grid(group.judgements)) if group.judgements else "",
            *(f"{_escape(caption)}:\n\n{_table(grid)}" for caption, grid in group.tables),
            _list(group.remarks),
        ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _escape(text: str) -> str:
    # An underscore between letters is plain text already, and names such as v_species are full of them.
    special = r"[\\`*\[\]<>|#~$&@]|(?<![^\W_])_|_(?![^\W_])|^[-+=](?=.)|(?<=^\d)[.)](?= )"
    return re.sub(special, r"\\\g<0>", printable(text).strip())


def _table(grid: Grid) -> str:
    lines = [list(map(_escape, row)) for row in (grid.header, *grid.rows)]
    lines.insert(1, ["---"] * len(grid.header))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _list(remarks: Iterable[Remark]) -> str:
    return "\n".join(f"- **{remark.kind}** {_escape(remark.sentence)}" for remark in remarks)
