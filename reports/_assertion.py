"""Assert an order of convergence in a test."""

from collections.abc import Iterable
from io import StringIO

from rich.console import Console

from reports._judge._assessment import assess
from reports._judge._judgement import Judgement
from reports._records import Expectation, Report, Series
from reports._write._terminal import print_report


def assert_order(
    h: Iterable[float],
    errors: Iterable[float],
    order: float,
    *,
    name: str = "error",
    floor: float = 0.0,
    transient: float | None = None,
) -> Judgement:
    """Return the judgement if `errors` fall at least like h**order, and raise an AssertionError if not.

    The message holds the rate table. An inconclusive series raises too.

    - `h`: the mesh size or time step of each of n ≥ 3 levels, with shape (n,), in any order and any unit.
    - `errors`: the error on each level, with shape (n,), in any unit.
    - `order`: the expected order, which is a lower bound.
    - `name`: what the message calls the errors.
    - `floor`: the error below which round-off or a solver's tolerance decides, in the unit of `errors`.
    - `transient`: a higher order that is known to show on coarse levels first.

    >>> assert_order([0.4, 0.2, 0.1], [1.6e-2, 4e-3, 1e-3], 2).verdict
    'pass'
    """
    __tracebackhide__ = True
    expectation = Expectation(stated=order, transient=transient)
    series = Series(name, tuple(h), tuple(errors), expectation, floor=floor)
    assessment = assess(Report("", (series,)))
    (judgement,) = assessment.judgements
    if judgement.verdict != "pass":
        table = StringIO()
        print_report(assessment, Console(file=table, width=100, color_system=None, force_jupyter=False))
        raise AssertionError(f"{name}: {judgement.reason}\n\n{table.getvalue().strip()}")
    return judgement
