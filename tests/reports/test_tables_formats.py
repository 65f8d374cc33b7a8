"""Each layout holds the same study: L2 = 0.32 h² and H1 = 0.8 h, on h = 1/4, 1/8 and 1/16."""

import io
import math
from itertools import pairwise

import openpyxl
import pandas as pd
import pytest

from reports import TableError, read_table

L2, H1 = (2e-2, 5e-3, 1.25e-3), (0.2, 0.1, 0.05)

LAYOUTS = {
    "csv with a title": "Poisson, P1\n\nh,L2,H1\n0.25,2e-2,0.2\n0.125,5e-3,0.1\n\n0.0625,1.25e-3,0.05\n,,\n",
    "export details": "Report,x\nRows,3\n\nh,L2,H1\n0.25,2e-2,0.2\n0.125,5e-3,0.1\n0.0625,1.25e-3,0.05\n",
    "units": "h,L2,H1\n(m),[-],[-]\n0.25,2e-2,0.2\n0.125,5e-3,0.1\n0.0625,1.25e-3,0.05\n",
    "decimal commas": "sep=;\nh;L2;H1\n0,25;2,0E-02;0,2\n0,125;0,005;0,1\n0,0625;0,00125;0,05\n",
    "quoted commas": 'h,L2,H1\n"0,25","0,02","0,2"\n"0,125","0,005","0,1"\n"0,0625","0,00125","0,05"\n',
    "spaced commas": "h L2 H1\n0,25 0,02 0,2\n0,125 0,005 0,1\n0,0625 0,00125 0,05\n",
    "shuffled": "H1\tL2\th\n0.1\t5e-3\t1/8\n0.05\t1.25e-3\t1/16\n0.2\t2e-2\t1/4\n",
    "padding tabs": "h\t\tL2\t\tH1\n0.25\t\t2e-2\t0.2\n0.125\t5e-3\t0.1\n0.0625\t1.25e-3\t0.05\n",
    "comment over tabs": "# h L2 H1\n0.25\t2e-2\t0.2\n0.125\t5e-3\t0.1\n0.0625\t1.25e-3\t0.05\n",
    "comment over csv": "# run 7, of 9\n# h,L2,H1\n0.25,2e-2,0.2\n0.125,5e-3,0.1\n0.0625,1.25e-3,0.05\n",
    "R": '"h","L2","H1"\n"1",0.25,2e-2,0.2\n"2",0.125,5e-3,0.1\n"3",0.0625,1.25e-3,0.05\n',
    "footer": "N,L2,H1\n4,2e-2,0.2\n8,5e-3,0.1\n16,1.25e-3,0.05\nfitted order,2.0,1.0\n",
    "total": "fe,N,L2,H1\nP1,4,2e-2,0.2\nP1,8,5e-3,0.1\nP1,16,1.25e-3,0.05\nTotal,28,0.02625,0.35\n",
    "rates between rows": "N,L2,H1\n4,2e-2,0.2\n8,5e-3,0.1\nrate,2,1\n16,1.25e-3,0.05\nrate,2,1\n",
    "transposed": "h,1/4,1/8,1/16\nL2,2e-2,5e-3,1.25e-3\nrate,,2,2\nH1,0.2,0.1,0.05\nrate,,1,1\n",
    "transposed pairs": "norm,N=4,N=8,N=16\nL2,2e-2,5e-3,1.25e-3\nH1,0.2,0.1,0.05\n",
    "group headings": ",L2,,H1,\nh,error,rate,error,rate\n1/4,2e-2,,0.2,\n1/8,5e-3,2,0.1,1\n"
    "1/16,1.25e-3,2,0.05,1",
    "transposed text": """
h         0.25    0.125   0.0625
L2 error  2.0e-2  5.0e-3  1.25e-3
order             2.00    2.00
H1 error  2.0e-1  1.0e-1  5.00e-2
""",
    "Fortran": """
 Convergence test, 3 grids, CFL 0.5
   nx    L2 error    order    H1 error    order   CPU time
 ---------------------------------------------------------
    4   2.000D-02            2.000D-01              0.01
    8   5.000D-03     2.00   1.000D-01     1.00     0.05
   16   1.250D-03     2.00   5.000D-02     1.00     0.31
 Finished 3 runs in 0.37 s
""",
    "single spaces": "h L2 error rate H1 error rate\n0.2500 2.00e-02 2.00e-01\n"
    "0.1250 5.00e-03 2.00 1.00e-01 1.00\n0.0625 1.25e-03 2.00 5.00e-02 1.00\n",
    "zero as first rate": """
    DOFs          h    L^2 error   L^2 rate    H^1 error   H^1 rate
      25       0.25         0.02          0          0.2          0
      81      0.125        0.005          2          0.1          1
     289     0.0625      0.00125          2         0.05          1
""",
    "rates in brackets": """
mesh     L2               H1
4x4      2.00e-2          2.0e-1
8x8      5.00e-3 (2.00)   1.0e-1 (1.00)
16x16    1.25e-3 (2.00)   5.0e-2 (1.00)
""",
    "two heading lines": """
              L2               H1
 N      error   rate     error   rate
 4    2.00e-2      -   2.00e-1      -
 8    5.00e-3   2.00   1.00e-1   1.00
16    1.25e-3   2.00   5.00e-2   1.00
""",
    "super-columns after a log": """
Cycle 0:
   Number of active cells:       16
   Number of degrees of freedom: 25
Cycle 1:
   Number of active cells:       64
   Number of degrees of freedom: 81

level cells dofs         L2                H1
    0    16   25 2.000e-02    -    - 2.000e-01    -
    1    64   81 5.000e-03 4.00 2.00 1.000e-01 1.00
    2   256  289 1.250e-03 4.00 2.00 5.000e-02 1.00
""",
    "markdown": """
# Results
Some prose, with 2 numbers in 1 line.

| $h$ | $\\|u-u_h\\|_{L^2}$ | **H1** |
|:--|--:|--:|
| $2^{-2}$ | $2\\times10^{-2}$ | 0.2 (-) |
| $2^{-3}$ | 5×10⁻³ | 0.1 (1.00) |
| $2^{-4}$ | `1.25e−3` | **0.05 (1.00)** |
""",
    "org": "| N | L2 | H1 |\n|---+----+----|\n| 4 | 2e-2 | .2 |\n| 8 | 5e-3 | .1 |\n| 16 | 1.25e-3 | .05 |\n",
    "box": """
┏━━━━┳━━━━━━━━━┳━━━━━━┓
┃ nx ┃ L2      ┃ H1   ┃
┡━━━━╇━━━━━━━━━╇━━━━━━┩
│ 4  │ 2.00e-2 │ 0.2  │
│ 8  │ 5.00e-3 │ 0.1  │
│ 16 │ 1.25e-3 │ 0.05 │
└────┴─────────┴──────┘
""",
    "booktabs": r"""
\begin{table}\caption{Errors on 3 meshes}
\begin{tabular}{@{}lS[table-format=1.2e-1]ccc@{}} \toprule
 & \multicolumn{2}{c}{$L^2$} & \multicolumn{2}{c}{$H^1$} \\ \cmidrule(lr){2-3}\cmidrule(lr){4-5}
{$h$} & {Error} & EOC & Error & EOC \\ \midrule
$\frac{1}{4}$ & \num{2e-2} & {--} & $2.0 \cdot 10^{-1}$ & -- \\ % coarse & cheap \\
$\tfrac18$ & 5e-3 & 2.00 & $10^{-1}$ & 1.00 \\[2pt]
$1/16$ & $1{,}25\,\times 10^{-3}$ & 2.00 & \textbf{0.05} & 1.00 \\ \bottomrule
\end{tabular}\end{table}
""",
    "TeX super-columns": r"""
\begin{tabular}{|r|r|c|c|c|c|c|} \hline
\multicolumn{2}{|c|}{n cells} &
\multicolumn{3}{|c|}{$L^2$-error} &
\multicolumn{2}{|c|}{$H^1$-error}\\ \hline
0 & 16 & 2.000e-02 & - & - & 2.000e-01 & -\\ \hline
1 & 64 & 5.000e-03 & 4.00 & 2.00 & 1.000e-01 & 1.00\\ \hline
2 & 256 & 1.250e-03 & 4.00 & 2.00 & 5.000e-02 & 1.00\\ \hline
\end{tabular}
""",
    "html": """<table><tr><td>menu</td></tr></table><table>
<tr><th rowspan=2>h<th colspan=2>Error<tr><th>L<sup>2</sup><th>H<sup>1</sup>
<tr><td>1/4<td>2&times;10<sup>&minus;2</sup><td>0.2<tr><td>1/8<td>5e-3<td>0.1
<tr><td>1/16<td>1.25e-3<td>0.05</table>""",
    "log": """
INFO: h=2.50E-01, L2 error=2.00E-02, H1 error=2.00E-01
INFO: h=1.25E-01, L2 error=5.00E-03, rate=2.00, H1 error=1.00E-01, rate=1.00
INFO: h=6.25E-02, L2 error=1.25E-03, rate=2.00, H1 error=5.00E-02, rate=1.00
Total time: 3.1
""",
    "log of several lines": "".join(
        f"Number of unknowns: {n}\n   Iteration :   0  (B r, r) = 0.3\n   Iteration :   1  (B r, r) = 1e-13\n"
        f"Average reduction factor = 0.1\n\n|| u_h - u ||_{{L^2}} = {a}\n|| u_h - u ||_{{H^1}} = {b}\n"
        for n, a, b in zip((16, 64, 256), L2, H1, strict=True)
    ),
    "log of lists": "N: 16 L_2 Error: [0.02, 0.2]\nN: 64 L_2 Error: [0.005, 0.1]\n"
    "N: 256 L_2 Error: [0.00125, 0.05]\nL_2 convergence rate: [2.0, 1.0]\n",
    "log with levels": "Level 1: L2 = 2e-2 H1 = 0.2\nLevel 2: L2 = 5e-3 H1 = 0.1\n"
    "Level 3: L2 = 1.25e-3 H1 = 0.05",
    "log with the size last": "L2: 2e-2\nH1: 0.2\ndt: 0.25\nL2: 5e-3\nH1: 0.1\ndt: 0.125\n"
    "L2: 1.25e-3\nH1: 0.05\ndt: 0.0625",
    "log of words": "nx 4 L2 error 2e-2 H1 error 0.2\nnx 8 L2 error 5e-3 H1 error 0.1\n"
    "nx 16 L2 error 1.25e-3 H1 error 0.05\n",
    "JSON lines": '{"h": 0.25, "L2": 0.02, "H1": 0.2}\n{"h": 0.125, "L2": 0.005, "H1": 0.1}\n'
    '{"h": 0.0625, "L2": 0.00125, "H1": 0.05}\n',
    "no headings": "0.25 2e-2 0 0.2 0\n0.125 5e-3 2.00 0.1 1.00\n0.0625 1.25e-3 2.00 0.05 1.00\n",
    "thousands": 'cells,L2,H1\n256,2e-2,0.2\n"1,024",5e-3,0.1\n"4,096",1.25e-3,0.05\n',
    "spaced thousands": "cells    L2       H1\n  256  2e-2     0.2\n1 024  5e-3     0.1\n"
    "4 096  1.25e-3  0.05\n",
}
COUNTS = {"TeX super-columns", "log of several lines", "log of lists", "thousands", "spaced thousands"}
FRAME = pd.DataFrame({"h": [0.25, 0.125, 0.0625], "L2 error": L2, "rate": [None, 2.0, 2.0], "H1 error": H1})


def check(data, **options):
    table = read_table(io.BytesIO(data), **options)
    assert sorted(s.errors for s in table.series) == [L2, H1], table.notes
    for series in table.series:
        assert all(math.isclose(a / b, 2) for a, b in pairwise(series.h))
    return table


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    table = check(LAYOUTS[name].encode(), dim=2 if name in COUNTS else None)
    if name not in ("no headings", "log of lists", "markdown", "log of several lines"):
        first, second = table.expecting(named={"L2": 2, "H1": 1})
        assert {(s.errors, s.expectation.stated) for s in (first, second)} == {(L2, 2), (H1, 1)}


@pytest.mark.parametrize("index", ["numbered", "none", "h"])
@pytest.mark.parametrize("writer", ["to_string", "to_csv", "to_latex", "to_html"])
def test_pandas(writer, index):
    frame = FRAME.set_index("h") if index == "h" else FRAME
    table = check(getattr(frame, writer)(index=index != "none").encode())
    assert [s.name for s in table.series] == ["L2 error", "H1 error"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    text = FRAME.rename(columns={"L2 error": "Erreur é"}).to_csv(lineterminator=end)
    assert check(text.encode(encoding)).series[0].name == "Erreur é"


def test_another_code_page_asks_for_its_name():
    data = FRAME.rename(columns={"L2 error": "Ошибка"}).to_csv().encode("cp1251")
    with pytest.raises(TableError, match="--encoding"):
        check(data)
    assert check(data, encoding="cp1251").series[0].name == "Ошибка"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def test_workbook_sheets():
    study = [["Title"], [], [None, "N", "L2", "H1"], *zip([None] * 3, (4, 8, 16), L2, H1, strict=True)]
    check(workbook(notes=[["Read me"]], study=study))
    both = workbook(other=[["dt", "error"], [0.1, 1.125], [0.05, "0,5"]], study=study)
    with pytest.raises(TableError, match=r"--table.*other.*study"):
        check(both)
    check(both, table="Study")
    assert read_table(io.BytesIO(both), table="1").series[0].errors == (1.125, 0.5)


def test_tables_with_other_headings_on_a_chosen_sheet_are_not_joined():
    study = [["N", "L2", "H1"], *zip((4, 8, 16), L2, H1, strict=True), []]
    other = [["dt", "error"], [0.1, 0.4], [0.05, 0.1]]
    check(workbook(study=[*study, ["N", "seconds"], [32, 3e-4], [64, 8e-5]], other=other), table="study")
    with pytest.raises(TableError, match="several tables"):
        check(workbook(study=study + other), table="study")
