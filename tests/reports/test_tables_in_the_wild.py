"""Made-up numbers, in the layouts that public solvers print."""

import io

import pytest
from hypothesis import given, settings, strategies as st
from table_reading import FOLDER, last_rates, read

from reports import TableError, judge, read_table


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
        "Error at level 0: 1.6e-2\nError at level 1: 4e-3\nError at level 2: 1e-3",
        "Error for N=16: 1.6e-2\nError for N=32: 4e-3\nError for N=64: 1e-3",
        "L2 error (h=0.3) = 9e-2\nL2 error (h=0.2) = 4e-2\nL2 error (h=0.1) = 1e-2",
        "h(1) = 0.3\nerror(1) = 9e-2\nh(2) = 0.2\nerror(2) = 4e-2\nh(3) = 0.1\nerror(3) = 1e-2",
        "L2 = 1.6000000e-2\nL2 = 4.0000000e-3\nL2 = 1.0000000e-3\nh L2\n0.4 1.6e-2\n0.2 4e-3\n0.1 1e-3",
        "L2,1.6e-2,4e-3,1e-3\nh,0.4,0.2,0.1",
        "h,error\n0.4,1.6e-2 m/s\n0.2,4e-3 m/s\n0.1,1e-3 m/s",
        "h,error\n0.4,1.6e-2\n0.2,4e-3 (4.0x)\n0.1,1e-3 [-75%]",
        "h,f,error\n0.4,1.5 GHz,1.6e-2\n0.2,1.5 GHz,4e-3\n0.1,1.5 GHz,1e-3",
        "h ; f ; error\n0.4 ; 1.5 GHz ; 1.6e-2\n0.2 ; 1.5 GHz ; 4e-3\n0.1 ; 1.5 GHz ; 1e-3",
        "h\tf\terror\n0.4\t1.5 GHz\t1.6e-2\n0.2\t1.5 GHz\t4e-3\n0.1\t1.5 GHz\t1e-3",
        "      | h = 1/2   h = 1/4   h = 1/8|\nq = 1 | 9e-1 1e-1 2.5e-2|",
        "h drag error\n0.4 -0.34 0.16\n0.2 -0.54 0.04\n0.1 -0.49 0.01",
        "N,lambda,rel. error (%)\n10,9.950814,0.8228\n20,9.889874,0.2054\n40,9.874670,0.0513",
    ],
)
def test_one_error_of_order_two(text):
    assert list(last_rates(read(text)).values()) == [2]


@pytest.mark.parametrize(
    "text",
    [
        "p  N = 8  N = 16  N = 32\n1  4e-1 1e-1 2.5e-2\n2  8e-2 1e-2 1.25e-3",
        "p,h=0.5,h=0.25,h=0.125\n1,4e-1,1e-1,2.5e-2\n2,8e-2,1e-2,1.25e-3",
        "p,1/2,1/4,1/8\n1,4e-1,1e-1,2.5e-2\n2,8e-2,1e-2,1.25e-3",
        "degree,8x8,16x16,32x32\n1,4e-1,1e-1,2.5e-2\n2,8e-2,1e-2,1.25e-3",
        "k,h=1/2,h=1/4,rate,h=1/8,rate\n1,4e-1,1e-1,2.0,2.5e-2,2.0\n2,8e-2,1e-2,3.0,1.25e-3,3.0",
        "norm,p,N=8,N=16,N=32\nL2,1,4e-1,1e-1,2.5e-2\nL2,2,8e-2,1e-2,1.25e-3",
        "P1\nh,0.4,0.2,0.1\nL2,4e-1,1e-1,2.5e-2\nP2\nh,0.4,0.2,0.05\nL2,8e-2,1e-2,1.5625e-4",
        "        q = 1   q = 2\nh = 1/2 | 4e-1 8e-2\nh = 1/4 | 1e-1 1e-2\nh = 1/8 | 2.5e-2 1.25e-3",
        ",q=1,q=2\nh=1/2,4e-1,8e-2\nh=1/4,1e-1,1e-2\nh=1/8,2.5e-2,1.25e-3",
    ],
)
def test_sizes_and_degrees_on_either_axis(text):
    series = read(text).expecting("k+1")
    assert [(judge(s).pairwise[-1], s.expectation.stated) for s in series] == [
        (pytest.approx(order), order) for order in (2, 3)
    ]


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("error 0 4e-2\nerror 1 1e-2", {"error": 2}),
        ("L2 0 = 4e-2\nL2 1 = 1e-2\nH1 0 = 0.4\nH1 1 = 0.2", {"L2": 2, "H1": 1}),
        ("err_0 = 4e-2, H1 = 0.4\nerr_1 = 1e-2, H1 = 0.4", {"err": 2, "H1": 0}),
        ('{"L2": 4e-2, "H1": 0.4}\n{"L2": 1e-2, "H1": 0.2}', {"L2": 2, "H1": 1}),
        ("P1\nL2 = 4e-2\nL2 = 1e-2\nP2\nL2 = 8e-2\nL2 = 1e-2", {"L2 (P1)": 2, "L2 (P2)": 3}),
    ],
)
def test_logs_without_a_size(text, rates):
    assert last_rates(read(text, size="row")) == rates


@pytest.mark.parametrize("last", ["L2 = diverged", "L2 =", "L2 = nan", "u = 1e-4"])
def test_a_log_without_a_size_keeps_its_lost_result(last):
    text = "".join(f"u = {error}\nL2 = {error}\n" for error in (4e-2, 1e-2, 2.5e-3)) + last
    assert [judge(s).verdict for s in read(text, size="row").expecting(2) if s.name == "L2"] == ["fail"]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("error,p", "0.66 0.54 0.51"),
        ("u,drag", "0.660 0.540 0.510"),
        ("L2,H1", "0.660 0.540 0.510"),
        ("error,drag", "0.820 0.580 0.520"),
        ("error,drag", "0.7 0.5 0.5"),
        ("error,drag", "0.500 0.500 0.500"),
        ("error,H1", "3_W 3_W 3_W"),
        ("error,u", "4e-1_m/s 3e-1_m/s 3e-1_m/s"),
    ],
)
def test_a_stall_is_not_taken_for_a_value_or_a_constant(headings, cells):
    starts = ("0.4,0.16,", "0.2,0.04,", "0.1,0.01,")
    rows = [start + cell.replace("_", " ") for start, cell in zip(starts, cells.split(), strict=True)]
    series = read("\n".join([f"h,{headings}", *rows])).expecting(2)
    assert [judge(one).verdict == "pass" for one in series] == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        "N,Nu\n10,5.16\n20,5.04\n40,5.01\n∞,5.0",
        "0.0 5.0\n1.0 5.01\n2.0 5.04\n4.0 5.16",
        "cells;h;Nu\n100;0,4;5,16\n400;0,2;5,04\n1600;0,1;5,01\n-;0,0;5,0",
        "h,Nu\n0.4,5.16\n0.2,5.04\n0.1,5.01\nRichardson,5.0",
        "h,0.4,0.2,0.1,0\nNu,5.16,5.04,5.01,5",
        "level,dt,Nu\n0,0,5.16\n1,0,5.04\n2,0,5.01",
    ],
)
def test_an_extrapolated_value_is_no_grid_but_level_zero_is(text):
    assert [s.errors for s in read(text, errors=False).series] == [(5.16, 5.04, 5.01)]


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
    assert [judge(one).verdict == "pass" for one in series] == [True, False]


def test_a_variable_that_stalls_keeps_its_row():
    text = "rho 1.6e-2 2.00 4e-3 2.00 1e-3\nT 0.5 0.00 0.5 0.00 0.5\nu 3.2e-2 2.00 8e-3 2.00 2e-3"
    assert last_rates(read(text)) == {"rho error": 2, "T error": 0, "u error": 2}


def test_a_doubtful_column_is_named_beside_the_verdict():
    assert read_table(FOLDER / "zero_and_ratio_columns.dat").caveat == "left out 'b_L1', 'Largest-Max/L1'"
    assert read_table(FOLDER / "value_beside_error.txt").caveat == "left out 'Nu'"
    assert read_table(FOLDER / "constant_with_unit.txt").caveat == "left out 'ω'"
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
        ("h,error\n0.4,1.6e-2\n0.2,4e-3\n0.1,1e-3 (diverged)", "line 4"),
        ("p,h=0.5,h=0.25,h=oops\n1,4e-1,1e-1,2.5e-2\n2,8e-2,1e-2,1.25e-3", "oops"),
        ('variables="h","u"\nzone f=block\n0.2 0.1 0.4', "line 3"),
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


@pytest.mark.parametrize("key", ["L2 error at t = 1", "L2 error (time=0.5)", "L2 error, T = 2"])
def test_the_time_in_a_key_is_not_its_value(tmp_path, key):
    (tmp_path / "a.log").write_text("".join(f"N = {n}\n{key}: {n**-2.0:.6e}\n" for n in (4, 8, 16)))
    (series,) = read_table(tmp_path / "a.log").series
    assert series.errors == pytest.approx([1 / 16, 1 / 64, 1 / 256])


@pytest.mark.parametrize(
    "mesh",
    ["{degree}{size}{error}", "{size}{degree}{error}", "{size}{error}{degree}", "{error}{size}{degree}"],
)
def test_a_label_in_a_log_belongs_to_its_own_mesh_wherever_it_stands(mesh):
    text = ""
    for degree, sizes in ((1, (4, 8, 16)), (2, (5, 10, 20))):
        for n in sizes:
            error = f"error = {n ** -(degree + 1):.6e}\n"
            text += mesh.format(degree=f"degree = {degree}\n", size=f"N = {n}\n", error=error)
    assert [judge(series).pairwise for series in read(text).series] == [
        pytest.approx((order, order)) for order in (2, 3)
    ]


@pytest.mark.parametrize("number", ["{}(-{})", "{} (-{})", "{} x 10^-{}", "{}×10^(-{})"])
@pytest.mark.parametrize(
    ("headings", "line", "patterns"),
    [
        ("N,error\n", "{},{}\n", []),
        ("N  error\n", "{}  {}\n", []),
        ("", "N = {}, error = {}\n", []),
        ("", "{} gave {}\n", ["{N} gave {error}"]),
    ],
)
def test_an_exponent_after_a_bracket_or_a_space_is_not_lost(headings, line, patterns, number):
    errors = [number.format(*parts) for parts in ((6.4, 3), (1.6, 3), (4.0, 2))]
    text = headings + "".join(map(line.format, (4, 8, 16), errors))
    assert [series.errors for series in read(text, patterns=patterns).series] == [(6.4e-3, 1.6e-3, 4e-2)]


@pytest.mark.parametrize(("line", "options"), [("N={} error={}", {}), ("error={1}", {"size": "row"})])
def test_a_result_that_a_log_marks_as_failed_is_refused(line, options):
    log = "\n".join(map(line.format, (4, 8, 16), (0.16, 0.04, 0.01)))
    for remark in ("(relative)", "(div)"):
        assert last_rates(read(f"{log} {remark}", **options)) == {"error": 2}
    for remark in ("(diverged)", "[not converged]"):
        with pytest.raises(TableError, match=r"line 3.*verged"):
            read(f"{log} {remark}", **options)


def test_a_log_keeps_one_unit_for_a_size_or_an_error():
    log = "h = 4 mm, error = 1.6 mm, time = 900 ms\nh = 2 mm, error = 0.4 mm, time = 3 s\n"
    assert last_rates(read(log + "h = 1 mm, error = 0.1 mm, time = 9 s")) == {"error": 2}
    with pytest.raises(TableError, match="'error' is given in mm and um"):
        read(log + "h = 1 mm, error = 0.1 um, time = 9 s")
