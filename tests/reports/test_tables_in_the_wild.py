"""Made-up numbers, in the layouts that public solvers print."""

import io
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

from reports import TableError, judge, read_table

FOLDER = Path(__file__).with_name("tables")


def read(text, **options):
    return read_table(io.BytesIO(text.encode()), **options)


def last_rates(table):
    return {s.name: round(judge(s).pairwise[-1], 2) for s in table.series}


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("eoc_without_size.txt", {}, {"heat error (l2)": 4, "heat error (linf)": 4}),
        ("julia_dataframe.txt", {}, {"L2": 2, "H1": 1}),
        ("petsc_vectors.log", {"dim": 2}, {"L_2 Error 1": 3, "L_2 Error 2": 2, "L_2 Error 3": 2}),
        ("variables_as_rows.txt", {}, {"a error": 4, "a b error": 4, "c error": 4}),
        ("richardson_differences.out", {}, {"heat difference": 2, "flow difference": 2}),
        ("order_by_degree.tex", {}, {"error (k=0)": 1, "error (k=1)": 2}),
        ("time_step_heading.md", {}, {"max l2 error": 2}),
        ("resolution_heading.txt", {}, {"L-inf error": 1.95}),
        ("no_headings.ref", {}, {"column 2": 2.51, "column 3": 2.5}),
        ("zero_and_ratio_columns.dat", {}, {"RMS-L1-Error": 2, "a_L1": 2, "a_max": 2}),
        ("throughput_column.md", {}, {"L2": 2}),
        ("log_with_residual.log", {"dim": 3}, {"L2 error": 2}),
        ("degree_refinement.md", {}, {"L2": 3}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files(name, options, rates, encoding):
    text = (FOLDER / name).read_text(encoding="utf-8")
    data = text.encode() if encoding == "utf-8" else text.replace("\n", "\r\n").encode(encoding)
    assert last_rates(read_table(io.BytesIO(data), **options)) == rates


@pytest.mark.parametrize(
    "text",
    [
        "cells error order\n8 6.4e-2 -\n27 2.844e-2 2.00\n64 1.6e-2 2.00",
        "100 1.6e-2 -\n400 4.0e-3 2.00\n1600 1.0e-3 2.00",
        "nx dt error order\n10 0.01 1.6e-2 -\n20 0.0025 4.0e-3 2.00\n40 0.000625 1.0e-3 2.00",
        "level error eoc\n0 8.1e-2 -\n1 9.0e-3 2.00\n2 1.0e-3 2.00",
        "foo L2 p(L2)\n0.1 1.6e-2 NaN\n0.05 4.0e-3 2.00\n0.025 1.0e-3 2.00",
        "h = [0.1, 0.05, 0.025]\nerrors = [0.016, 0.004, 0.001]\nrates = [2.0, 2.0]",
        "Mesh sizes: [0.1 0.05 0.025]\nErrors: [0.016 0.004\n 0.001]",
        "Nx : 10 20 40\nl1-error : 1.6e-2 4e-3 1e-3\nOrder : 2 2",
        '{"h": [0.1, 0.05, 0.025], "u": [0.016, 0.004, 0.001]}',
        "variable N=16 N=32 N=64\ndensity 1.6e-2 4e-3 1e-3",
        "grids,L1 norm\n32/64,1.6e-2\n64/128,4e-3\n128/256,1e-3",
        "N u difference\n10 1.16 -\n20 1.04 0.12\n40 1.01 0.03\n80 1.0025 0.0075",
        "n computed exact error\n4 7.064 7.0 0.064\n8 7.016 7.0 0.016\n16 7.004 7.0 0.004",
        "N error MLUPS\n16 1.6e-2 410.2\n32 4e-3 520.5\n64 1e-3 615.1",
        'VARIABLES = "h" "L2"\nZONE I=3, DATAPACKING=BLOCK\n0.2 0.1 0.05\n1.6e-2 4e-3 1e-3',
        "N = [10, 20, 40]\nweights = [0.5, 0.5]\nN: 10 error: 1.6e-2\nN: 20 error: 4e-3\nN: 40 error: 1e-3",
    ],
)
def test_one_error_of_order_two(text):
    assert list(last_rates(read(text)).values()) == [2]


def test_each_column_of_rates_is_held_against_its_own_errors():
    rows = [
        "4 6.400e-02 - 8.000e-01 -",
        "16 1.600e-02 2.00 4.000e-01 1.00",
        "64 4.000e-03 2.00 2.000e-01 1.00",
    ]
    assert last_rates(read("\n".join(["cells L2 H1", *rows]))) == {"L2": 2, "H1": 1}


def test_rates_that_fit_two_dimensions_settle_neither():
    with pytest.raises(TableError, match="--dim"):
        read("cells L2 H1 rate\n4 6.4e-2 8e-1 -\n16 1.6e-2 4e-1 1.00\n64 4.0e-3 2e-1 1.00")


def test_printed_rates_overrule_neither_a_spacing_nor_the_user():
    text = "{} error rate\n{} 1.6e-2 -\n{} 4.0e-3 2.00\n{} 1.0e-3 2.00"
    for table in (read(text.format("h", 0.4, 0.1, 0.025)), read(text.format("cells", 4, 16, 64), dim=1)):
        assert last_rates(table) == {"error": 1}
        assert any("differ from the table's" in note for note in table.notes)


@pytest.mark.parametrize(
    "heading", ["salinity", "error m/s", "L2 norm at final time", "err_p/L2", "residual error", "u_y"]
)
@settings(derandomize=True, deadline=None, max_examples=30)
@given(
    start=st.floats(1e-9, 1),
    growth=st.sampled_from([1, 1.02, 4, 100]),
    spec=st.sampled_from([".3e", ".10f"]),
)
def test_an_error_that_stalls_or_grows_is_never_left_out(heading, start, growth, spec):
    rows = [f"{2.0**-k},{1e-3 / 4**k:.3e},{start * growth**k:{spec}}" for k in range(4)]
    series = read("\n".join([f"h,L2 error,{heading}", *rows])).expecting(2)
    assert [judge(each).verdict == "pass" for each in series] == [True, False]


def test_a_variable_that_stalls_keeps_its_row():
    text = "rho 1.6e-2 2.00 4e-3 2.00 1e-3\nT 0.5 0.00 0.5 0.00 0.5\nu 3.2e-2 2.00 8e-3 2.00 2e-3"
    assert last_rates(read(text)) == {"rho error": 2, "T error": 0, "u error": 2}


def test_a_doubtful_column_is_named_beside_the_verdict():
    assert read_table(FOLDER / "zero_and_ratio_columns.dat").caveat == "left out 'b_L1', 'Largest-Max/L1'"
    assert read_table(FOLDER / "throughput_column.md").caveat == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" Row │ N  L2\n 1 │ 4  0.064\n 2 │ 8  0.016\n   3 columns omitted", "left out"),
        (
            "   h  L2  ...  H1\n0  0.1  0.4  ...  0.4\n1  0.05  0.1  ...  0.2\n\n[2 rows x 9 columns]",
            "left out",
        ),
        ("h = [0.1, 0.05, 0.025]\nerror = [0.016, 0.004]", "2 values, but there are 3 sizes"),
        ("h = [0.1, 0.05, 0.025]\nL2 = [0.016, 0.004, 0.001]\nH1 = [0.4, oops, what]", "oops"),
        ("N,L2,steps\n32,1.6e-2,2000\n64,4e-3,6000\n128,1e-3,24000", "--size"),
        ("h,difference\n0.4,1.6e-2\n0.2,4e-3\n0.15,1e-3", "same ratio"),
        ('variables="h","u"\nzone\n0.2 0.4\n0.1 0.1 7', "line 4"),
        ("N: [128, 16] L_2 Error: [0.008, 0.4]\nN: [512, 64] L_2 Error: [0.001, 0.1]", "--dim"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(TableError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("p dofs error\n1 25 1e-1\n2 81 1e-2\n3 169 1e-3\n4 289 1e-4", (1, 2, 3, 4)),
        ("N error\n4 1e-2\n8 1e-4\n12 1e-6\n16 1e-8", (4, 8, 12, 16)),
        ("N error\n4 1.0\n8 0.25\n12 0.111\n16 0.0625", None),
        ("k h error\n1 0.4 1e-1\n2 0.2 1e-2\n3 0.1 1e-3\n4 0.05 1e-4", None),
    ],
)
def test_refinement_in_the_degree_is_told_from_refinement_of_the_mesh(text, degrees):
    assert [series.degrees for series in read(text).series] == [degrees]


@pytest.mark.parametrize(
    ("order", "expected"),
    [("k+1", [2, 3]), ("2k", [2, 4]), ("p + 1/2", [1.5, 2.5]), ("min(k, 1.5)", [1, 1.5])],
)
@pytest.mark.parametrize(
    "text",
    [
        "degree,h,error\n1,0.5,0.4\n1,0.25,0.1\n2,0.5,0.08\n2,0.25,0.01",
        "P1\nh error\n0.5 0.4\n0.25 0.1\n\nP2\nh error\n0.5 0.08\n0.25 0.01",
        "h,k=1,k=2\n0.5,0.4,0.08\n0.25,0.1,0.01",
    ],
)
def test_an_order_may_depend_on_a_label(text, order, expected):
    assert [series.expectation.stated for series in read(text).expecting(order)] == expected


@pytest.mark.parametrize("order", ["m+1", "k-1", "k/0", "k**9", "print(k)", "10x", "k+" * 60 + "k"])
def test_a_bad_formula_is_refused(order):
    with pytest.raises(TableError, match="--expect"):
        read("k,h,error\n1,0.5,0.4\n1,0.25,0.1\n2,0.5,0.08\n2,0.25,0.01").expecting(order)
