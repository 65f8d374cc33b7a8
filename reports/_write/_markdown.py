"""A Markdown summary, sized for a pull request or a CI job's page."""

import re
from collections.abc import Iterable

from reports._judge._assessment import Assessment
from reports._write._groups import MANY_GROUPS, concessions_of_passes, groups_of, overview_table
from reports._write._headline import headline
from reports._write._remarks import Remark, shortfalls
from reports._write._tables import TextTable, rate_table
from reports._write._text import printable
from reports._write._variations import response_table, responses

_MARKUP = re.compile(
    r"""
    [\\`*\[\]<>|#~$&@]
    | (?<![^\W_])_ | _(?![^\W_])  # An underscore, unless it stands between letters, as in v_species.
    | ^[-+=](?=.)                 # The start of a list, or the line under a heading.
    | (?<=^\d)[.)](?=[ ])         # The start of a numbered list.
    """,
    re.VERBOSE,
)


def markdown(assessment: Assessment) -> str:
    report = assessment.report
    groups = groups_of(assessment)
    many = len(groups) > MANY_GROUPS
    blocks = [
        f"# {_escape(report.title)}",
        f"**{_escape(headline(assessment))}**",
        _list(shortfalls(assessment)),
        *map(_escape, report.notes),
    ]
    if many:
        blocks += [_pipe_table(overview_table(groups)), _list(concessions_of_passes(groups))]
    for response in responses(groups):
        blocks += [f"## {_escape(response.caption)}", _pipe_table(response_table(response))]
    for group in groups:
        if many and group.verdict == "pass":
            continue
        if group.name or len(groups) > 1:
            blocks.append(f"## {_escape(group.title)}")
        if group.judgements:
            blocks.append(_pipe_table(rate_table(group.judgements)))
        for caption, table in group.tables:
            blocks += [f"{_escape(caption)}:", _pipe_table(table)]
        blocks.append(_list(group.remarks))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text).strip())


def _pipe_table(table: TextTable) -> str:
    lines = [list(map(_escape, row)) for row in (table.header, *table.rows)]
    lines.insert(1, ["---"] * len(table.header))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _list(remarks: Iterable[Remark]) -> str:
    return "\n".join(f"- **{remark.kind}** {_escape(remark.sentence)}" for remark in remarks)
