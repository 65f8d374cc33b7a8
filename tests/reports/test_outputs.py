"""What the terminal and the files of a report show."""

import io
import json
import math
import re
from xml.etree import ElementTree

import lxml.html
import numpy as np
import pytest
from rich.console import Console

from reports import (
    Check,
    Concession,
    Expectation,
    Report,
    Series,
    assess,
    print_report,
    write_report,
)
from reports._write._junit import junit

H = (0.25, 0.125, 0.0625, 0.03125)
AWKWARD = "[red]<b>a_b</b> $\\frac{$ | 5% & #1 \x1b[2J μ"


def power(name, order, expected=None, **options):
    return Series(name, H, tuple(0.1 * h**order for h in H), expected or Expectation(), **options)


def printed(report):
    out = io.StringIO()
    print_report(assess(report), Console(file=out, width=80))
    return out.getvalue()


@pytest.fixture(scope="module")
def mixed():
    labels = {"family": "aw-cg1", "species": np.int64(3), "verdict": "a label"}
    series = (
        power(
            "mu", 2, Expectation(proved=1, observed=2, stated=3, published=2), quantity="mu", labels=labels
        ),
        power("driving_force", 1, Expectation(proved=1)),
        Series("short", H[:2], (1, 0.25), Expectation(stated=2)),
        Series(AWKWARD, H, (1, 0.5, math.nan, math.inf)),
    )
    checks = (Check("solves", True, "all converged"), Check("inf-sup", False, AWKWARD))
    return Report(
        AWKWARD, series, checks=checks, notes=(AWKWARD,), provenance={AWKWARD: AWKWARD}, size_label="$n_"
    )


@pytest.fixture(scope="module")
def folder(mixed, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "new"
    write_report(assess(mixed), path)
    return path


@pytest.fixture
def blank_figures(monkeypatch):
    """For tests of text alone: figures keep their captions, but are not drawn."""
    monkeypatch.setattr("reports._write._figures._draw.render", lambda plot, stamp: {"pdf": b"", "png": b""})


def read(folder, name):
    return (folder / name).read_text(encoding="utf-8")


def test_every_file_is_written_and_no_draft_is_left(folder):
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")} == {
        *("rates.json", "report.html", "summary.md", "tables.tex", "junit.xml"),
        *("figures/errors.pdf", "figures/errors.png"),
    }


def test_json_is_strict_and_carries_the_labels(folder):
    data = json.loads(read(folder, "rates.json"), parse_constant=pytest.fail)
    first, *_, last = data["series"]
    assert (data["format_version"], data["verdict"]) == (1, "fail")
    assert (first["family"], first["species"], first["quantity"]) == ("aw-cg1", 3, "mu")
    assert first["pairwise"] == pytest.approx([2, 2, 2])
    assert [series["verdict"] for series in data["series"]] == ["fail", "pass", "inconclusive", None]
    assert (last["errors"], last["rate"]) == ([1, 0.5, None, None], None)


def test_junit_fails_the_inconclusive_and_skips_the_ungated(folder):
    root = ElementTree.parse(folder / "junit.xml").getroot()
    assert [root[0].get(key) for key in ("tests", "failures", "skipped")] == ["6", "3", "1"]
    # All that the schema of Jenkins' xUnit plugin allows here.
    assert set(root.attrib) == {"name", "tests", "failures", "errors", "time"}
    assert [case.get("name") for case in root.findall(".//failure/..")] == ["mu", "short", "inf-sup"]


def test_junit_keeps_the_cases_of_two_studies_apart_and_counts_each_solve_once():
    series = tuple(power(name, 2, Expectation(stated=2), group="jm", seconds=(1, 2, 3, 4)) for name in "uvv")
    roots = [ElementTree.fromstring(junit(assess(Report(title, series)))) for title in ("paper", "mine")]
    cases = {(case.get("classname"), case.get("name")) for root in roots for case in root.iter("testcase")}
    assert (len(cases), [root[0].get("name") for root in roots]) == (6, ["paper: jm", "mine: jm"])
    assert float(roots[0].get("time")) == pytest.approx(10, abs=0.01)


def test_html_is_self_contained_and_keeps_text_as_text(folder):
    page = lxml.html.fromstring(read(folder, "report.html"))
    assert [link[:22] for _, _, link, _ in page.iterlinks()] == ["data:image/png;base64,"]
    assert page.findtext(".//h1") == AWKWARD.replace("\x1b", " ")
    assert not page.xpath("//b[text()='a_b']")


def test_markdown_and_latex_keep_text_as_text(folder):
    summary, tables = read(folder, "summary.md"), read(folder, "tables.tex")
    assert r"# \[red\]\<b\>a_b\</b\> \$\\frac{\$ \| 5% \& \#1" in summary
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in summary.splitlines() if line[:1] == "|"}) == 1
    assert r"a\_b$<$/b$>$ \$\textbackslash{}frac\{\$ $|$ 5\% \& \#1" in tables
    assert r"$6.250\times10^{-3}$" in tables
    assert tables.isascii()


def test_the_terminal_ends_with_the_verdict_and_the_shortfalls(mixed):
    text = printed(mixed)
    assert text.splitlines()[-4].startswith("FAIL: of 3 series, 1 failed and 1 inconclusive")
    assert (
        "[fail] mu: the rate is steady at 2.00, 1.00 short of the expected order 3" in text.splitlines()[-2]
    )
    assert "[red]<b>a_b</b>" in text
    assert "\x1b" not in text


def test_the_widest_rate_table_fits_80_columns_in_ascii():
    expected = Expectation(proved=1, observed=2, stated=2, published=2)
    h = tuple(2.0**-k for k in range(8))
    series = (
        Series("driving_force", h, tuple(x**2 for x in h), expected),
        Series("p", h, (0,) * 8, expected),
    )
    out = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    print_report(assess(Report("μ", series)), Console(file=out, width=80))
    out.seek(0)
    rows = [line.rstrip() for line in out if line.startswith(("driving_force ", "p "))]
    assert [row.split()[-1] for row in rows] == ["pass", "inconclusive"]
    assert max(map(len, rows)) <= 80


def test_many_groups_get_a_line_each_unless_they_fall_short():
    series = tuple(
        power("e", 1 if k == 7 else 2, Expectation(stated=2), group=f"case {k}") for k in range(20)
    )
    text = printed(Report("many", series))
    assert text.count("fitted rate") == 1
    assert len(re.findall(r"^case \d+ +pass$", text, re.MULTILINE)) == 19


def test_a_sweep_reports_its_response_on_the_shared_mesh():
    series = tuple(
        Series(
            "e",
            H[:n],
            (8.0, 4.0, 2 * gamma, 0.1)[:n],
            group=str(gamma),
            labels={"gamma": gamma},
            iterations=(n,) * n,
        )
        for gamma, n in ((1.0, 4), (0.25, 3))
    )
    rows = [line.split() for line in printed(Report("sweep", series)).splitlines()]
    start = rows.index(["gamma", "e", "steps"])
    assert rows[start + 1 : start + 4] == [
        ["0.25", "5.00e-01", "3"],
        ["1", "2.00e+00", "4"],
        ["max/min", "4", "1.33"],
    ]


def test_the_papers_rate_is_shown_beside_its_drift():
    errors = tuple(0.1 * 2.0**-drop for drop in np.cumsum([0, 1.97, 1.95, 1.83]))
    series = Series("div_sigma", H, errors, Expectation(proved=1, transient=2, published=2))
    text = printed(Report("paper", (series,)))
    assert "the paper's order 2 is known to be pre-asymptotic (rates here: 1.97, 1.95, 1.83)" in text
    assert text.splitlines()[-1].startswith("PASS")


@pytest.mark.parametrize("series", [(), (power("e", 2),), (Series("e", (), ()),)])
@pytest.mark.usefixtures("blank_figures")
def test_nothing_says_pass_where_nothing_is_expected(series, tmp_path):
    report = Report("table", series)
    write_report(assess(report), tmp_path)
    assert (assess(report).gated, assess(report).verdict) == (False, None)
    for text in (printed(report), *(read(tmp_path, path.name) for path in tmp_path.glob("*.*"))):
        assert "pass" not in re.sub(r'base64,[^"]*', "", text).lower()


def test_a_failed_check_or_an_inconclusive_series_shuts_the_gate():
    good = power("e", 2, Expectation(stated=2))
    assert assess(Report("", (good,))).passed
    assert not assess(Report("", (good,), checks=(Check("solves", False, "one diverged"),))).passed
    assert not assess(Report("", (good, Series("e", H[:2], (4, 1), Expectation(stated=2))))).passed


@pytest.mark.usefixtures("blank_figures")
def test_every_output_gives_the_reason_for_a_concession_that_a_pass_relies_on(tmp_path, capsys):
    given = (
        Concession("order", "a boundary layer costs half an order"),
        Concession("floor", "never reached"),
    )
    series = Series("tau", H, tuple(h**1.5 for h in H), Expectation(observed=1.5), concessions=given)
    assessment = assess(Report("layer", (series,)))
    write_report(assessment, tmp_path)
    print_report(assessment, brief=True)
    files = [
        (tmp_path / name).read_text() for name in ("rates.json", "junit.xml", "summary.md", "report.html")
    ]
    for text in (" ".join(capsys.readouterr().out.split()), *files):
        assert ("a boundary layer costs half an order" in text, "never reached" in text) == (True, False)


def test_a_rate_that_could_be_any_is_not_printed_as_one():
    errors = tuple(2.0**-drop for drop in (0, 0.5, 1.5, 3.5))
    text = printed(Report("rates", (Series("u", H, errors, Expectation(stated=2)),)))
    assert "unsettled" in text
    assert "±" not in text
