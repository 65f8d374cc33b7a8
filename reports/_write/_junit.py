"""JUnit XML: a suite per group, and a case per series or check."""

import math
from xml.etree import ElementTree as ET

from reports._judge._assessment import Assessment
from reports._judge._judgement import Flag, Verdict
from reports._records import Report, Series
from reports._write._groups import Group, groups_of
from reports._write._tables import error_table
from reports._write._text import printable, short_name, unused_name


def junit(assessment: Assessment) -> str:
    """An inconclusive series is a failure, and one of which nothing is expected is skipped."""
    root = ET.Element("testsuites", name=printable(assessment.report.title))
    for group in groups_of(assessment):
        root.append(_suite(group, assessment.report))
    for element in (root, *root):
        cases = element.findall(".//testcase")
        element.set("tests", str(len(cases)))
        element.set("failures", str(len(element.findall(".//failure"))))
        element.set("errors", "0")
        element.set("time", f"{sum(float(case.get('time', 0)) for case in cases):.3f}")
    ET.indent(root)
    return ET.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def _suite(group: Group, report: Report) -> ET.Element:
    # Services merge the cases of all files that share a suite, class and name, so the title is part of it.
    name = ": ".join(dict.fromkeys(part for part in (report.title, group.name) if part))
    suite = ET.Element("testsuite", name=printable(name))

    # The series of a group come from the same solves, whose time they share.
    times = [_seconds(judgement.series) for judgement in group.judgements]
    for judgement in group.judgements:
        table = error_table([judgement], report.size_label)
        rows = ["  ".join(row) for row in (table.header, *table.rows)]
        lines = [judgement.reason, *rows, judgement.advice]
        for concession in judgement.concessions:
            lines.append(f"Conceded {concession.kind}: {concession.reason}")
        _add_case(suite, short_name(judgement.series), judgement.verdict, lines, max(times) / len(times))
    for check in group.checks:
        _add_case(suite, check.name, check.verdict, [check.reason, *check.explanation], 0)

    first_failure = suite.find(".//failure")
    if first_failure is not None:
        causes = [cause for cause in report.causes if cause.reason and group.name.startswith(cause.group)]
        reasons = [printable(cause.reason) for cause in causes]
        first_failure.text = "\n".join([first_failure.text or "", *reasons])
    if any(Flag.UNCONFIRMED in judgement.flags for judgement in group.judgements):
        _add_case(suite, "confirmation on a finer mesh", None, [report.caveat], 0, "an unconfirmed pass")
    suite.set("skipped", str(len(suite.findall(".//skipped"))))
    return suite


def _seconds(series: Series) -> float:
    return sum(seconds for seconds in series.seconds or () if 0 < seconds < math.inf)


def _add_case(
    suite: ET.Element,
    name: str,
    verdict: Verdict | None,
    lines: list[str],
    seconds: float,
    skipped: str = "no order is expected",
) -> None:
    """Add a test case, whose reason is the first line. One without a verdict is skipped."""
    taken = {case.get("name") for case in suite}
    unique = unused_name(printable(name), " ", taken)
    case = ET.SubElement(
        suite, "testcase", name=unique, classname=suite.get("name", ""), time=f"{seconds:.3f}"
    )
    detail = "\n".join(printable(line) for line in lines if line)
    if verdict is None:
        ET.SubElement(case, "skipped", message=skipped)
    if verdict in ("fail", "inconclusive"):
        ET.SubElement(case, "failure", type=verdict, message=printable(lines[0])).text = detail
    else:
        ET.SubElement(case, "system-out").text = detail
