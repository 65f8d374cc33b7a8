"""JUnit XML: a suite per group, and a case per series or check."""

import math
from itertools import count
from xml.etree import ElementTree as ET

from reports._judge._assessment import Assessment
from reports._judge._judgement import Flag, Verdict
from reports._write import _layout
from reports._write._layout import printable


def junit(assessment: Assessment) -> str:
    """An inconclusive series is a failure, and one of which nothing is expected is skipped."""
    report = assessment.report
    root = ET.Element("testsuites", name=printable(report.title))
    for group in _layout.groups(assessment):
        # Services merge the cases of all files that share a suite, class and name.
        name = ": ".join(dict.fromkeys(filter(None, (report.title, group.name))))
        suite = ET.SubElement(root, "testsuite", name=printable(name))
        # The series of a group come from the same solves, whose time they share.
        times = [sum(t for t in each.series.seconds or () if 0 < t < math.inf) for each in group.judgements]
        for each in group.judgements:
            grid = _layout.error_grid([each], report.size_label)
            lines = [each.reason, *("  ".join(row) for row in (grid.header, *grid.rows)), each.advice]
            lines += (f"Conceded {concession.kind}: {concession.reason}" for concession in each.concessions)
            _add_case(suite, _layout.short_name(each.series), each.verdict, lines, max(times) / len(times))
        for check in group.checks:
            _add_case(suite, check.name, check.verdict, [check.reason, *check.explanation], 0)
        for failure in suite.findall(".//failure")[:1]:
            reasons = (
                cause.reason for cause in report.causes if cause.reason and group.name.startswith(cause.group)
            )
            failure.text = "\n".join([failure.text or "", *map(printable, reasons)])
        if any(Flag.UNCONFIRMED in each.flags for each in group.judgements):
            _add_case(suite, "confirmation on a finer mesh", None, [report.caveat], 0, "an unconfirmed pass")
        suite.set("skipped", str(len(suite.findall(".//skipped"))))
    for element in (root, *root):
        cases = element.findall(".//testcase")
        element.set("tests", str(len(cases)))
        element.set("failures", str(len(element.findall(".//failure"))))
        element.set("errors", "0")
        element.set("time", f"{sum(float(case.get('time', 0)) for case in cases):.3f}")
    ET.indent(root)
    return ET.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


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
    unique = next(n for k in count(1) if (n := printable(name) + f" {k}" * (k > 1)) not in taken)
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
