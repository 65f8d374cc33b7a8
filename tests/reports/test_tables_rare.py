"""One small table for each rule that the commoner layouts do not need."""

import io
import math

import pytest
from table_reading import read, refusal

from reports import TableError, read_table


@pytest.mark.parametrize(
    "text",
    [
        "mesh size L2 error\n0.5 0.4\n0.25 0.1",
        "| h | L<sub>2</sub> |\n| 0.5 | 0.4 |\n| 0.25 | 0.1 |",
        "h,h^2,error\n0.5,0.25,0.4\n0.25,0.0625,0.1",
        "h,log(h),error\n0.5,-0.69,0.4\n0.25,-1.39,0.1",
        "h,error\n0.5,0.4\n0.5,0.4\n0.25,0.1",
        "solved (h = 0.5) error = 0.4\nsolved (h = 0.25) error = 0.1",
        "N,cells,error\n2,4,0.4\n4,16,0.1",
        '# by hand\nvariables = "h"\n"error"\n0.5 0.4\n0.25 0.1',
        'variables = "h" "error"\nzone\ni = 2, f = block\n0.5 0.25\n0.4 0.1',
    ],
)
def test_one_error_on_two_meshes(text):
    assert [(series.h, series.errors) for series in read(text).series] == [((0.5, 0.25), (0.4, 0.1))]


def test_a_key_in_a_log_may_have_several_errors():
    table = read("h = 0.5, error = 4.0e-1 8.0e-1\nh = 0.25, error = 1.0e-1 4.0e-1")
    assert [series.errors for series in table.series] == [(0.4, 0.1), (0.8, 0.4)]


def test_html_is_read_in_the_encoding_that_it_declares():
    page = '<meta charset="cp1251"><table><tr><th>h<th>Ошибка<tr><td>0.5<td>0.4<tr><td>0.25<td>0.1</table>'
    assert read_table(io.BytesIO(page.encode("cp1251"))).series[0].name == "Ошибка"


def test_computed_values_include_a_physical_rate_but_no_earlier_analysis():
    text = "h,strain rate,r21,phi_ext\n0.4,5.16,2,\n0.2,5.04,2,\n0.1,5.01,2,5.0"
    assert [series.name for series in read(text, errors=False).series] == ["strain rate"]


@pytest.mark.parametrize(
    ("text", "options", "suggested"),
    [
        ("h,run,error\n0.5,7,0.4\n0.25,7,0.1\n0.5,9,0.8\n0.25,9,0.2", {}, {"groups": ["run"]}),
        ("dt,cells,error\n0.2,16,0.4\n0.1,64,0.1", {}, {"size": "dt"}),
        ("M,error\n8,0.4\n4,0.1", {"size": "M"}, {"size_kind": "h"}),
        ("M,error\n2,0.4\n3,0.1", {"size": "M"}, {"size_kind": "level"}),
    ],
)
def test_the_option_that_is_suggested(text, options, suggested):
    assert refusal(text, **options).options == suggested


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("h,error\n0.5,0.4\n0.25,0.1", {"table": "2"}, "names no table"),
        ("h,error\n0.5,0.4\n0.25,0.1", {"ratio": 1}, "--ratio"),
        ("h,e,e\n0.5,0.4,0.8\n0.25,0.1,0.4", {"columns": ["e"]}, "give its position: 2 or 3"),
        ('variables="h","u"\nzone\n0.5 0.4\nvariables="h","v"', {}, "line 4 lists other variables"),
    ],
)
def test_refusals(text, options, message):
    assert message in str(refusal(text, **options))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(TableError, match="cannot read"):
        read_table(tmp_path / "errors.csv")


def test_a_table_of_degrees_takes_a_factor_and_no_order():
    table = read("p,error\n1,1e-1\n2,1e-2\n3,1e-3\n4,1e-4")
    assert table.expecting("10x")[0].expectation.stated == pytest.approx(math.log(10))
    with pytest.raises(TableError, match="refined in the degree"):
        table.expecting("2")
