import io
import math
import zipfile

import pytest
from hypothesis import given, settings, strategies as st
from table_reading import read

from reports import TableError, judge, read_table
from reports._read._numbers import parse


def errors(text, **options):
    return {s.name: s.errors for s in read(text, **options).series}


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.0D-03", 1e-3),
        ("1.0-100", 1e-100),
        ("0.25E+00", 0.25),
        ("1.5(-3)", 1.5e-3),
        ("1/16", 0.0625),
        ("1/2^4", 0.0625),
        ("2^-3", 0.125),
        ("1.2 x 10^-3", 1.2e-3),
        ("16,384", 16384),
        ("2%", 0.02),
        ("Infinity", math.inf),
        ("9^999", math.inf),
        *[(cell, None) for cell in ("", ".", "e5", "1/0", "1-100", "1.2.3", "2024-01-02", "12,34")],
    ],
)
def test_numbers(cell, value):
    assert parse(cell) == value


@pytest.mark.parametrize(
    ("heading", "sizes", "options", "h"),
    [
        ("dt", "0.2 0.1", {}, (0.2, 0.1)),
        ("Δx [m]", "0.2 0.1", {}, (0.2, 0.1)),
        ("1/h", "5 10", {}, (0.2, 0.1)),
        ("N", "5 10", {}, (0.2, 0.1)),
        ("N", "25 100", {"dim": 2}, (0.2, 0.1)),
        ("N", "5 10", {"dim": 2, "size_kind": "per-side"}, (0.2, 0.1)),
        ("ndofs", "125 1000", {"dim": 3}, (0.2, 0.1)),
        ("cells", "5^3 10^3", {}, (0.2, 0.1)),
        ("grid", "5x3 10x3", {}, (0.2, 0.1)),
        ("level", "1 3", {}, (0.5, 0.125)),
        ("level", "0 1", {"ratio": 4}, (1, 0.25)),
        ("foo", "0.2 0.1", {"size": "FOO"}, (0.2, 0.1)),
        ("name", "a b", {"size": "row"}, (1, 0.5)),
    ],
)
def test_sizes(heading, sizes, options, h):
    coarse, fine = sizes.split()
    (series,) = read(f"{heading},error\n{coarse},0.4\n{fine},0.1\n", **options).series
    assert series.h == pytest.approx(h)
    assert series.errors == (0.4, 0.1)


def test_a_total_that_only_doubles_is_doubted_unless_the_user_vouches_for_it():
    doubling = "cells,error\n8,0.4\n16,0.2\n32,0.1"
    assert (
        read(doubling, dim=3).caveat == "warning: if 'cells' counts one side, every rate is 3 times too high"
    )
    assert read(doubling, dim=1).caveat == read(doubling, dim=3, size_kind="count").caveat == ""
    assert read("cells,dofs,error\n8,25,0.4\n32,81,0.2\n128,289,0.1", dim=2).caveat == ""


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("cells,error\n16,0.4\n64,0.1", {}, "--dim"),
        ("N,error\n16,0.4\n64,0.1", {}, "--size-kind"),
        ("N,error\n4,0.4\n8,0.1", {"dim": 2}, "--size-kind"),
        ("4 0.4\n8 0.1", {}, "--size-kind"),
        ("cycle,error\n125,0.4\n250,0.1", {}, "--size"),
        ("cycle,error\n125,0.4\n250,0.1", {"size": "cycle"}, "--size-kind"),
        ("h,dt,error\n0.2,0.04,0.4\n0.1,0.01,0.1", {}, "--size"),
        ("cells,h,error\n4,0.25,0.4\n8,0.125,0.1", {"size": "cells", "dim": 2}, "disagrees"),
        ("cells,dofs,error\n8,81,0.1\n16,289,0.05\n32,1089,0.025", {"dim": 2}, "disagrees"),
        ("h;error\n2;4,125\n1;1,031", {}, "--decimal"),
        ("h,error\n0,5,0,4\n0,25,0,1", {}, "more cells"),
        ("h,error\n0.5,0.4\n0.5,0.3\n0.25,0.1", {}, "lines 2 and 3"),
        ("h,error\n0.5,0.4\n0.25,0.1\n,0.3", {}, "line 4"),
        ("h,error\n~0.5,0.4\n0.25,0.1\n0.125,0.02", {}, "line 2"),
        ("h error\n~0.5 0.4\n0.25 0.1\n0.125 0.02", {}, "line 2"),
        ("h error\n0.5 0.4\n0.25 0.1\n~0.1 0.3", {}, "line 4"),
        ("h error\n0.5 0.4\n0.25 0.1\nabout 0.1 0.3", {}, "line 4"),
        ("h,error\n0.5,0.4\n0.25,0.1\n0,0.3", {}, "line 4"),
        ("h,error\n0.5,0.4\n0.25,0.1\n0.125,about 3", {}, "line 4.*about 3"),
        ('h,error,note\n0.5,0.4,a\n0.25,0.1,"b\n0.125,3.0,c\n', {}, "quotation"),
        ("h: 0.5 error: 0.4\nh: 0.25 error: 0.1\nerror: 0.3", {}, "line 3"),
        ("h: 0.5 error: 0.4\nh: 0.25 error: 0.1\nh: oops error: 0.3", {}, "line 3"),
        ("h,error\n0.5,0.4\n0.25,0.1\nfine,diverged", {}, "line 4"),
        ("h,error\n0.5,0.4\n0.25,0.1\nh,L2\n0.125,3.0", {}, "--table"),
        ("h,seconds\n0.5,0.4\n0.25,0.9", {}, "--column"),
        ("h,error\n", {}, "no table"),
        (" \n", {}, "empty"),
        ("%PDF-1.4", {}, "PDF"),
        ("PK\x03\x04", {}, "xlsx"),
        ("h,error\n0.5,0.4\n0.25,0.1", {"size": "dx"}, "names no column"),
        ("h,error\n0.5,0.4\n0.25,0.1", {"dim": 0}, "--dim"),
        ("h,error\n0.5,0.4\n0.25,0.1", {"encoding": "nonesuch"}, "nonesuch"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(TableError, match=message):
        read(text, **options)


@pytest.mark.parametrize("last", ["NaN", "-nan", "", "-", "n/a", "diverged", "*******", "#DIV/0!"])
@pytest.mark.parametrize(
    "row", ["{},{}", "{}  {}", "P1 {}  {}", "{}\t{}", "| {} | {} |", r"{} & {} \\", "h = {}, error = {}"]
)
def test_a_lost_error_stays_as_nan(row, last):
    head = "" if "=" in row else row.format("h", "error").replace("P1", "fe")
    lines = [row.format(h, e) for h, e in (("0.5", "0.4"), ("0.25", "0.1"), ("0.125", last))]
    (series,) = read("\n".join([head, *lines])).series
    assert series.h == (0.5, 0.25, 0.125)
    assert series.errors[:2] == (0.4, 0.1)
    assert math.isnan(series.errors[2])


@pytest.mark.parametrize(
    "cells", ["0.25 0.25 0.25", "1.0 1.0 1.0", "0.1 7.5 90.2", "nan nan nan", "fail fail fail"]
)
@pytest.mark.parametrize("heading", ["u", "p", "error u"])
def test_a_column_that_does_not_converge_is_kept(heading, cells):
    a, b, c = cells.split()
    assert list(errors(f"h,L2,{heading}\n1,1.6,{a}\n0.5,0.4,{b}\n0.25,0.1,{c}")) == ["L2", heading]


def test_rates_are_told_from_errors_by_their_numbers():
    text = "h,strain rate,p,q\n0.3,9.0e-2,,\n0.2,4.0e-2,2.00,0.44\n0.1,1.0e-2,2.00,0.25"
    assert list(errors(text)) == ["strain rate"]
    assert list(errors(text, columns=["p"])) == ["p"]


def test_a_remark_between_rows_loses_none():
    assert errors("h,error\n0.5,0.4\n0.25,0.1\nwarning,restart\n0.125,3.0") == {"error": (0.4, 0.1, 3.0)}


def test_a_column_without_any_result_is_kept():
    assert list(errors("h,u,v\n0.5,0.4,\n0.25,0.1,")) == ["u", "v"]


def test_parameters_beside_quantity_and_error_are_not_errors():
    assert errors("relaxation,h,quantity,error\n0.7,0.5,mu,0.4\n0.7,0.25,mu,0.1") == {"mu": (0.4, 0.1)}


def test_signs():
    text = "h,drag\n0.5,-0.4\n0.25,0.1"
    assert errors(text) == {"drag": (0.4, 0.1)}
    assert errors(text, errors=False) == {"drag": (-0.4, 0.1)}


def test_the_errors_file_of_a_study():
    lines = [
        "family,species,gamma,coefficients,shear_viscosity,cells,h,dofs,iterations,seconds,quantity,error"
    ]
    for family in ("aw-cg1", "aw-cg2"):
        for gamma in (0.1, 10):
            for viscosity in (0.5, 0.25):
                for n in (4, 8, 16):
                    start = f"{family},3,{gamma},dg0,{viscosity},{n},{1 / n},{70 * n * n},7,{len(lines) / 7}"
                    lines += [f"{start},mu,{gamma / n**2}", f"{start},tau,{viscosity / n}"]
    table = read("\n".join(lines))
    assert len(table.series) == 16
    for series in table.expecting(1, named={"mu": 2}):
        scale = float(series.labels["gamma" if series.quantity == "mu" else "shear_viscosity"])
        assert series.errors == tuple(scale * h**series.expectation.stated for h in (0.25, 0.125, 0.0625))


@pytest.mark.parametrize(
    "text",
    [
        "degree,h,error\n1,0.5,0.4\n2,0.5,0.08\n1,0.25,0.1\n2,0.25,0.01",
        "order,h,error\n1,0.5,0.4\n1,0.25,0.1\n2,0.5,0.08\n2,0.25,0.01",
        "k,h,error\n1,0.5,0.4\n,0.25,0.1\n2,0.5,0.08\n,0.25,0.01",
        "method,h,error\n1,0.5,0.4\n1,0.25,0.1\n2,0.4,0.08\n2,0.2,0.01",
        "h,error\nP1\n0.5,0.4\n0.25,0.1\nP2\n0.5,0.08\n0.25,0.01",
        "h,1,2\n0.5,0.4,0.08\n0.25,0.1,0.01",
        "h  degree 1  degree 2\n0.5  0.4  0.08\n0.25  0.1  0.01",
        "degree = 1\nh: 0.5 E: 0.4\nh: 0.25 E: 0.1\ndegree = 2\nh: 0.5 E: 0.08\nh: 0.25 E: 0.01",
        "Degree 1\nh: 0.5 E: 0.4\nh: 0.25 E: 0.1\nDegree 2\nh: 0.5 E: 0.08\nh: 0.25 E: 0.01",
        "Degree 1\nh error\n0.5 0.4\n0.25 0.1\n\nDegree 2\nh error\n0.5 0.08\n0.25 0.01",
        "# h error\n0.5 0.4\n0.25 0.1\n\n\n0.5 0.08\n0.25 0.01",
        "scheme  dt  error\nForward Euler  0.5  0.4\nForward Euler  0.25  0.1\nRK  0.5  0.08\nRK  0.25  0.01",
        r"k & h & error \\ \multirow{2}{*}{1} & 0.5 & 0.4 \\"
        "\n"
        r"& 0.25 & 0.1 \\ 2 & 0.5 & 0.08 \\ & 0.25 & 0.01 \\",
    ],
)
def test_two_studies_in_one_file(text):
    assert list(errors(text).values()) == [(0.4, 0.1), (0.08, 0.01)]


def test_expectations_by_label():
    table = read("degree,h,L2 error\n1,0.5,0.4\n2,0.5,0.08\n1,0.25,0.1\n2,0.25,0.01")
    assert [s.expectation.stated for s in table.expecting(named={"l2": 2, "degree=2": 3})] == [2, 3]
    for name in ("H1", "h", "", "degree=3"):
        with pytest.raises(TableError, match="names no column"):
            table.expecting(named={name: 2})


@pytest.mark.parametrize(
    "make",
    [
        lambda: "1" * (4 * 2**20 + 1),
        lambda: "0.5,0.1\n" * 20_001,
        lambda: "0.5," * 201 + "\n",
        lambda: "a" * 10_001,
        lambda: '<table><tr><td colspan="999999999">1',
        lambda: r"\begin{tabular}{c}\multicolumn{999999999}{c}{1}",
    ],
)
def test_limits(make):
    with pytest.raises(TableError, match="maximum"):
        read(make())


def test_a_workbook_is_measured_before_it_is_unzipped():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 21 * 2**20)
    with pytest.raises(TableError, match="unzipped"):
        read_table(io.BytesIO(buffer.getvalue()))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.tuples(*[st.floats(1e-200, 1e20)] * 2), min_size=2, max_size=7),
    st.sampled_from(["{},{},{}", "{};{};{}", "{}\t{}\t{}", "{}  {}  {}", "|{}|{}|{}|", r"{}&{}&{}\\"]),
    st.randoms(use_true_random=False),
)
def test_any_errors_in_any_order_come_back(values, row, random):
    lines = [row.format(f"1/{n + 2}", f"{a:.17e}", f"{b:.17e}") for n, (a, b) in enumerate(values)]
    random.shuffle(lines)
    found = errors("\n".join([row.format("h", "L2", "H1"), *lines]))
    assert found == dict(zip(("L2", "H1"), zip(*values, strict=True), strict=True))


PIECES = [
    "h",
    "N",
    "error",
    "rate",
    "level",
    "0",
    "1",
    "2",
    "0.5",
    "1e-3",
    "nan",
    "inf",
    "4x4",
    "-",
    "#",
    '"',
    "(2.0)",
]
PIECES += [*",,,;\t|&:=   \n\n\n\n", "\\\\", "<tr><td>", "h,error\n", "0.5,0.1\n", "h error\n", "0.25 0.2\n"]


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        table = read(text)
    except TableError as error:
        assert str(error)
    else:
        assert table.series
        for series in table.series:
            assert list(series.h) == sorted(set(series.h), reverse=True)
            assert len(series.h) == len(series.errors)


@pytest.mark.parametrize(("size", "advice"), [("h", "finer mesh"), ("dt", "smaller time step")])
def test_advice_speaks_of_what_the_table_refines(size, advice):
    (series,) = read(f"{size},error\n0.1,1e-2\n0.05,2.5e-3\n").expecting(2)
    assert advice in judge(series).advice
