"""A guess must make sense, only a sensible reading is suggested, and there is always a way in."""

import io
import math

import openpyxl
import pytest
from hypothesis import given, settings, strategies as st
from table_reading import FOLDER, last_rates, read, refusal

from reports import TableError, judge, read_table

TIMED_LOG = "".join(f"{n}  {0.9 + n / 100:.3f}\n  we find the deviation {n**-2:.3e}\n" for n in (10, 20, 40))


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("run_times.log", {"l-2": 2, "l-inf": 2}),
        ("logarithms.csv", {"u_rms (N=1)": 2, "u_rms (N=2)": 3}),
        ("single_spaces.txt", {"L2-u": 2, "LInf-u": 2}),
        ("prose_between.txt", {"L2 error (First case)": 2, "L2 error (Second case)": 1}),
    ],
)
def test_files_that_invite_a_misreading(name, rates):
    assert last_rates(read_table(FOLDER / name)) == rates


@pytest.mark.parametrize(
    "text",
    [
        "N,stencil size,error\n10,0.3,1.6e-2\n20,0.15,4e-3\n40,0.075,1e-3",
        "N,stencil,u\n10,9,1.6e-2\n20,7,4e-3\n40,5,1e-3",
        "K,N,error\n4,3,1.6e-2\n8,3,4e-3\n16,3,1e-3",
        "N = 8, error = 16.0/14.3 - 1 = 12%\nN = 16, error = 14.7/14.3 - 1 = 3%",
        "h,error\n0.4,14.7 - 14.3 = 0.4\n0.2,14.4 - 14.3 = 0.1",
        "level peak memory L2 error\n1 70 1.6e-2\n2 85 4e-3\n3 190 1e-3",
        "===== =====\nΔτ    Error\n===== =====\n0.400 0.016\n0.200 0.004\n0.100 0.001\n===== =====",
        "========= ========\nGrid size L2 error\n========= ========\n0.4       0.016\n0.2       0.004",
        "===== =====\nwidth error\n===== =====\n0.4   0.016\n0.2   0.004\n===== =====",
        "====== =======\n``dx`` ``err``\n====== =======\n0.4    0.016\n0.2    0.004\n====== =======",
        "".join(f"N = {n}\n it 1 error 0.5\n it 2 error 1.0e-9\nL2 = {n**-2}\n" for n in (4, 8, 16)),
        "h = [0.4 , 0.2 , 0.1]\nL2 = [0.16 , 0.04 , 0.01]",
        "h,log10(error)\n0.4,-2\n0.2,-2.60206\n0.1,-3.20412",
        "h,-log2 e\n0.4,3\n0.2,5\n0.1,7",
        "ln h,ln error\n-1,-3\n-2,-5\n-3,-7",
        "log2(N),error (log2)\n3,-3\n4,-5\n5,-7",
        "h,error,log(error)\n0.4,1.6e-2,-4.135\n0.2,4e-3,-5.521\n0.1,1e-3,-6.908",
        "h,error,log(cond)\n0.4,1.6e-2,2.1\n0.2,4e-3,3.5\n0.1,1e-3,4.9",
        "h,error,log(e1/e2)\n0.4,1.6e-2,\n0.2,4e-3,1.386\n0.1,1e-3,1.386",
    ],
)
def test_one_error_of_order_two(text):
    assert list(last_rates(read(text)).values()) == [2]


@pytest.mark.parametrize(
    ("heading", "counts", "options", "cells"),
    [
        ("N", (11, 21, 41), {}, (10, 20, 40)),
        ("nodes", (11, 21, 41), {}, (10, 20, 40)),
        ("nx", (11, 21, 31), {}, (10, 20, 30)),
        ("nodes", (121, 441, 1681), {"dim": 2}, (10, 20, 40)),
        ("M", (4, 8, 12), {"size": "M", "size_kind": "nodes"}, (3, 7, 11)),
        ("N", (11, 21, 41), {"size_kind": "per-side"}, (11, 21, 41)),
        ("nodes", (121, 441, 1681), {"dim": 2, "size_kind": "count"}, (11, 21, 41)),
        ("cells", (11, 21, 41), {}, (11, 21, 41)),
        ("N", (9, 27, 81), {"dim": 1}, (9, 27, 81)),
    ],
)
def test_a_count_of_nodes_is_one_more_than_the_cells(heading, counts, options, cells):
    rows = [f"{count},{count**-2:.3e}" for count in counts]
    (series,) = read("\n".join([f"{heading},error", *rows]), **options).series
    assert series.h == pytest.approx([1 / n for n in cells])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("10 0.912\n20 0.874\n40 1.033", "no column that was taken for an error falls"),
        ("h,q\n0.4,1.98\n0.2,2.01\n0.1,2.00", "no column that was taken for an error falls"),
        ("h,u,solve (s)\n0.4,0.16,0.5\n0.2,0.04,1.1\n0.1,0.01,4.2", "a run time or an error that grows"),
        ("h,error\n0.4,-2.0\n0.2,-2.6\n0.1,-3.2", "as the logarithm of an error does"),
        ("h L2 H1\n0.4 70 0.16\n0.2 85 0.04\n0.1 190 0.01", "may be a count"),
        ("level run time max rss l2 err\n1 0.5 70 0.16\n2 1.2 85 0.04\n3 5.1 190 0.01", "may be a count"),
        ("h error time\n0.4 0.5 0.16\n0.2 1.1 0.04\n0.1 4.2 0.01", "over the wrong columns"),
        (TIMED_LOG, "line 2 and others like it may hold errors"),
        (
            "".join(f"N = {n}, L2 = {n**-2:.3e}\n  and the flux error is 0.25\n" for n in (10, 20, 40)),
            "line 2 and others like it may hold errors",
        ),
    ],
)
def test_a_senseless_reading_is_shown_and_nothing_is_suggested(text, message):
    error = refusal(text)
    assert message in str(error)
    assert "The columns, by number:\n   1  " in str(error)
    assert "(the size)" in str(error)
    assert "(taken for errors)" in str(error)
    assert error.options == {}


@pytest.mark.parametrize("row", ["{},{}", "{} {}", "| {} | {} |"])
@pytest.mark.parametrize("prose", ["Now, with 2 species, we get:", "Here u(0) = 0 on 0 < x < 1, and f is 2."])
def test_prose_between_two_tables(row, prose):
    first = [row.format(*cells) for cells in (("h", "error"), (0.2, 0.4), (0.1, 0.1))]
    second = [row.format(*cells) for cells in (("h", "error"), (0.2, 0.4), (0.1, 0.2))]
    assert list(last_rates(read("\n".join([*first, "", prose, "", *second]))).values()) == [2, 1]


def test_a_scheme_that_is_named_for_its_stencil_is_judged():
    text = "h,upwind,compact stencil\n0.4,0.16,0.25\n0.2,0.04,0.25\n0.1,0.01,0.25"
    assert last_rates(read(text)) == {"upwind": 2, "compact stencil": 0}


@pytest.mark.parametrize(
    "rows",
    ["K,N,u\n50.0,1.0,0.16\n100.0,1.0,0.04\n200.0,1.0,0.01", "k,n,u\n50,1,0.16\n100,1,0.04\n200,1,0.01"],
)
def test_cells_beside_a_degree_are_found_however_they_are_written(rows):
    assert read(rows).series[0].h == (0.02, 0.01, 0.005)


def test_a_stall_that_was_doubted_fails_once_its_column_is_named():
    text = "h,u\n0.4,0.25\n0.2,0.25\n0.1,0.25"
    assert "nothing converges" in str(refusal(text))
    assert [judge(series).verdict for series in read(text, columns=["2"]).expecting(2)] == ["fail"]


@pytest.mark.parametrize("cells", [(0.25, 0.25, 0.25), (0.1, 7.5, 90.2), (-0.4, -0.4, -0.4), (math.nan,) * 3])
def test_a_column_that_is_headed_as_an_error_is_judged_however_it_behaves(cells):
    text = "h error\n0.4 {}\n0.2 {}\n0.1 {}".format(*cells)
    assert [judge(series).verdict for series in read(text).expecting(2)] == ["fail"]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    size=st.sampled_from(["N", "cells", "M"]),
    heading=st.sampled_from(["u", "L2", "period (s)", "log10 err", "ln(u)", "K", "salinity"]),
    start=st.sampled_from([3e-7, 0.25, 2.5, -0.25]),
    growth=st.sampled_from([1, 1.02, 2]),
    separator=st.sampled_from([",", " ", "   ", " | "]),
)
def test_no_reading_and_no_suggestion_passes_over_a_stall(size, heading, start, growth, separator):
    rows = [(size, "error", heading)]
    rows += [(f"{8 * 2**k}", f"{0.1 / 4**k:.3e}", f"{start * growth**k:.3e}") for k in range(4)]
    text = "\n".join(separator.join(row) for row in rows)
    try:
        table = read(text)
    except TableError as error:
        if not error.options:
            return
        table = read(text, **error.options)
    assert any(judge(series).verdict != "pass" for series in table.expecting(2))


@pytest.mark.parametrize(
    ("values", "options"), [((0.16, 0.04, 0.01), {"dim": 2}), ((0.912, 0.874, 1.033), {})]
)
def test_options_are_suggested_only_if_their_result_makes_sense(values, options):
    assert refusal("cells,u\n16,{}\n64,{}\n256,{}".format(*values)).options == options


@pytest.mark.parametrize("justify", [str.ljust, str.rjust])
def test_the_rules_of_restructured_text_part_its_headings(justify):
    rows = [
        ("dt", "Error u", "Error p"),
        ("==", "=======", "======="),
        (".4", "0.16", "0.4"),
        (".2", "0.04", "0.2"),
    ]
    lines = [f"{dt} {justify(u, 7)} {justify(p, 7)}" for dt, u, p in rows]
    assert last_rates(read("\n".join([lines[1], *lines, lines[1]]))) == {"Error u": 2, "Error p": 1}


@pytest.mark.parametrize("heading", ["rate", "GFLOPS"])
def test_a_rate_or_a_cost_is_never_suggested_as_an_error(heading):
    assert refusal(f"h,{heading}\n0.4,3.5\n0.2,2.2\n0.1,1.4").options == {}


def test_columns_by_number_overrule_the_headings():
    text = "h error time\n0.4 0.5 0.16\n0.2 1.1 0.04\n0.1 4.2 0.01"
    assert list(last_rates(read(text, size="1", columns=["3"])).values()) == [2]


@pytest.mark.parametrize("options", [{"rows": range(2, 5)}, {"lines": {2, 4, 5, 6}}])
def test_a_part_of_a_table_is_read_and_the_verdict_says_so(options):
    rows = [("Title",), ("h", "error"), (0.8, 9.5), (0.4, 0.16), (0.2, 0.04), (0.1, 0.01)]
    book, stored = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stored)
    text = "\n".join(",".join(map(str, row)) for row in rows)
    for data in (text.encode(), stored.getvalue()):
        table = read_table(io.BytesIO(data), **options)
        assert table.series[0].errors == (0.16, 0.04, 0.01)
        assert table.caveat == "only a part of the file was read"


@pytest.mark.parametrize(
    ("heading", "options", "errors"),
    [
        ("error", {"log_base": "10", "columns": ["2"]}, (0.01, 0.001)),
        ("log error", {"log_base": "2"}, (0.25, 0.125)),
        ("lg(u)", {"log_base": "e"}, (math.exp(-2), math.exp(-3))),
        ("ln_rho", {"log_base": "none", "columns": ["2"]}, (2, 3)),
    ],
)
def test_the_base_of_logarithms(heading, options, errors):
    assert read(f"h,{heading}\n0.2,-2\n0.1,-3", **options).series[0].errors == pytest.approx(errors)


@pytest.mark.parametrize(
    "patterns",
    [
        ["dx={h} ...", "l-2 {L2} l-inf {Linf}"],
        ["{N} | {} s", "l-2 {L2}", "l-inf {Linf}"],
        [r"NZ=(?P<N>\d+)", r"l-2 (?P<L2>\S+) l-inf (?P<Linf>\S+)"],
    ],
)
def test_a_log_is_read_by_patterns(patterns):
    assert last_rates(read_table(FOLDER / "run_times.log", patterns=patterns)) == {"L2": 2, "Linf": 2}


def test_a_label_in_a_pattern_holds_for_the_meshes_below_it():
    text = "with P1\n4 gave 0.4.\n8 gave 0.1.\nwith P2\n4 gave 0.08.\n8 gave 0.01."
    table = read(text, patterns=["with P{degree}", "{N} gave {error}"])
    assert last_rates(table) == {"error (degree=1)": 2, "error (degree=2)": 3}


@pytest.mark.parametrize("last", ["", "error diverged", "error nan"])
def test_a_pattern_keeps_a_lost_result(last):
    text = "mesh 4\nerror 0.16\nmesh 8\nerror 0.04\nmesh 16\nerror 0.01\nmesh 32\n" + last
    (series,) = read(text, patterns=["mesh {N}", "error {error}"]).expecting(2)
    assert judge(series).verdict == "fail"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("h,log error\n0.2,-2\n0.1,-3", {}, "give --log-base"),
        ("h,error\n0.2,-2\n0.1,-3", {"log_base": "10"}, "--column"),
        ("h,error\n0.2,0.4\n0.1,0.1", {"log_base": "7"}, "--log-base"),
        ("h,error\n0.2,0.4\n0.1,0.1", {"rows": [3]}, "--rows"),
        ("h,error\n0.2,0.4\n0.1,0.1", {"lines": [9]}, "--lines"),
        ("N 4 e 0.4\nN 8 e 0.1", {"patterns": ["M {N}"]}, "finds no value"),
        ("N 4 e 0.4\nN 8 e 0.1", {"patterns": ["N 4"]}, "finds no value"),
        ("N 4 e 0.4\nN 8 e 0.1", {"patterns": ["(?P<N>"]}, "no regular expression"),
        ("N 4 e 0.4\nN 8 e 0.1\nN 16 crashed", {"patterns": ["N {N} e {error}"]}, "line 3"),
        ("N 4 e 0.4\nN 8 e 0.1\nN 4 e 0.2\nN 8 crashed", {"patterns": ["N {N} e {error}"]}, "line 4"),
        ("1/8,1/4,h\n0.1,0.4,L2\n0.2,0.4,H1", {}, "holds headings"),
    ],
)
def test_a_way_in_that_does_not_fit_is_refused(text, options, message):
    assert message in str(refusal(text, **options))


@pytest.mark.parametrize(("heading", "error"), [("log2 e", 0), ("-log2 e", 2.0**300), ("error", math.inf)])
def test_minus_infinity_keeps_its_sign(heading, error):
    (series,) = read(f"h,{heading}\n0.4,0.4\n0.2,0.1\n0.1,-inf").series
    assert series.errors[-1] == error
