import shutil

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from matplotlib.path import Path

from reports import Expectation, Report, Series, assess, write_report
from reports._write._figures._plan import plan_figures
from reports._write._figures._plot import Curve, Words
from reports._write._figures._triangles import place_triangles
from reports._write._quantities import NOTATION

H = (0.25, 0.125, 0.0625)


def group(name, quantities=("e",), size=1.0, **labels):
    cost = tuple(h**-2 for h in H)
    return tuple(
        Series(
            quantity,
            H,
            tuple(size * (k + 1) * h**2 for h in H),
            Expectation(stated=2),
            quantity=quantity,
            group=name,
            labels=labels,
            dofs=cost,
            seconds=cost,
            iterations=(5, 6, 7),
        )
        for k, quantity in enumerate(quantities)
    )


def planned(series):
    return {plot.name: plot for plot in plan_figures(assess(Report("study", series)))}


def write(series, folder):
    write_report(assess(Report("study", series)), folder)
    return {path.name: path.stat().st_ino for path in (folder / "figures").iterdir()}


def test_the_papers_study_gets_its_four_plots_and_the_comparison():
    plots = planned(group("a", NOTATION, family="a", gamma=0.1) + group("b", NOTATION, family="b", gamma=0.1))
    assert {name: len(plot.panels[0].curves) for name, plot in plots.items()} == {
        **{"a-fields": 9, "a-derivatives": 5, "b-fields": 9, "b-derivatives": 5},
        **{"error-against-unknowns": 2, "error-against-time": 2},
    }


def test_sweeps_compare_like_with_like():
    series = sum((group(f"{f} {g}", size=g, family=f, gamma=g) for f in "ab" for g in (10.0, 0.1)), ())
    plots = planned(series)
    errors, steps = plots["family-a-response-to-gamma"].panels
    assert np.array(errors.curves[0].points) == pytest.approx(np.log10([[0.1, 0.1 / 256], [10, 10 / 256]]))
    assert steps.curves[0].points == ((-1, 7), (1, 7))
    assert [c.label.text for c in plots["gamma-0-1-error-against-time"].panels[0].curves] == ["a", "b"]


def test_any_group_name_gives_a_plain_and_distinct_file_name():
    names = planned(sum((group(name) for name in ("../A", "a", "μ", "x" * 300)), ()))
    assert list(names) == ["a-errors", "a-errors-2", "errors", "x" * 73 + "-errors"]


def test_every_kind_of_figure_is_drawn_without_a_missing_glyph_or_a_type_3_font(tmp_path, recwarn):
    series = group("a", NOTATION, family="a", gamma=0.0) + group("b", family="b", gamma=0.0)
    assert len(write(series + group("c", family="b", gamma=1.0), tmp_path)) == 14
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]
    assert not any(b"/Type3" in path.read_bytes() for path in tmp_path.glob("figures/*.pdf"))


def test_only_changed_figures_are_redrawn_and_only_our_own_are_removed(tmp_path):
    figures = tmp_path / "figures"
    first = write(group("kept") + group("changed") + group("gone"), tmp_path)
    shutil.copy(figures / "gone-errors.pdf", figures / "copy.pdf")
    (figures / "mine.png").write_bytes(b"a photograph")
    second = write(group("kept") + group("changed", size=2), tmp_path)
    assert set(second) - set(first) == {"copy.pdf", "mine.png"}
    assert set(first) - set(second) == {"gone-errors.pdf", "gone-errors.png"}
    assert {name for name in first if first[name] == second.get(name)} == {
        "kept-errors.pdf",
        "kept-errors.png",
    }


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.tuples(st.integers(1, 4), st.floats(-3, 0, allow_subnormal=False)), min_size=1, max_size=8)
)
def test_slope_triangles_avoid_the_data(lines):
    x = np.log10(H)
    curves = [
        Curve(label=Words(""), points=tuple(zip(x, slope * x + offset, strict=True)), style=0, slope=slope)
        for slope, offset in lines
    ]
    triangles = place_triangles(curves)
    assert len(triangles) == min(3, len({slope for slope, _ in lines}))
    for triangle in triangles:
        shape = Path([*triangle.corners, triangle.start], closed=True)
        assert not any(shape.intersects_path(Path(curve.points), filled=False) for curve in curves)
