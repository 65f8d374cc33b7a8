"""Values where the first coordinate r is zero, at which a term such as u/r is 0/0."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from mms._symbolic._listing import Listing, make_listing
from mms._symbolic._program import Program
from mms._symbolic._requirements import Condition, Requirement, check_box
from mms._symbolic._series import LaurentSeries
from mms._symbolic._space import Tensor, entrywise
from mms._symbolic._special import SpecialBase
from mms._validation import Array, ExpressionError, InputError

OFF_AXIS = 1e-6
"""How near to the axis smoothness is checked, relative to the domain's radius."""


class OnAxis(SpecialBase):
    """1 where its argument r is zero, and elsewhere too small to change a sum in double precision."""

    word = "on axis"


@dataclass(frozen=True)
class Axis:
    program: Program
    box: Array
    """The least and the greatest value of each variable."""
    events: Array
    """Rows of the variables, at which everything is smooth."""

    def singular(self, outputs: Mapping[str, Tensor]) -> tuple[str, ...]:
        """The outputs that divide by zero on the axis."""
        series = LaurentSeries(self.program, self.events)
        return tuple(key for key, array in outputs.items() if any(map(series.divides_by_zero, array.flat)))

    def listing(self, outputs: Mapping[str, Tensor]) -> Listing:
        """A listing in which each entry that divides by zero on the axis has its limit there, if any.

        It needs no branch, which some syntaxes lack. On the axis, the usual formula is evaluated at a
        harmless radius and has the weight zero.
        """
        series = LaurentSeries(self.program, self.events)
        program = series.program
        r = program.variables[0]
        moved: dict[sp.Symbol, sp.Expr] = {}

        def continued(value: sp.Expr) -> sp.Expr:
            try:
                if not series.divides_by_zero(value):
                    return value
                limit = series.limit(value)
                on_axis = program.temporary(OnAxis(r))
                moved[r] = program.temporary(r + float(self.box[0, 1] / 2) * on_axis)
                for step in program.needed_for([value]):
                    if step.value.free_symbols & moved.keys():
                        moved[step.symbol] = program.temporary(step.value.xreplace(moved))
                return program.temporary((1 - on_axis) * value.xreplace(moved) + on_axis * limit)
            except (ExpressionError, RecursionError):
                return value

        return make_listing(program, {key: entrywise(continued, array) for key, array in outputs.items()})

    def excuses(self, requirement: Requirement) -> bool:
        """Whether the requirement fails only by a zero divisor on the axis, and holds in the limit."""
        series = LaurentSeries(self.program, self.events)
        value = requirement.value
        near = self.box.copy()
        near[0, 0] = OFF_AXIS * self.box[0, 1]
        on = self.box.copy()
        on[0, 1] = 0
        is_divisor = requirement.condition is Condition.NONZERO
        if not (series.divides_by_zero(value) or (is_divisor and series.vanishes(value))):
            return False
        try:
            check_box(self.program, requirement, near)
            limit = series.leading(value)[1] if is_divisor else series.limit(value)
            check_box(series.program, replace(requirement, value=limit), on)
        except (InputError, ExpressionError, RecursionError):
            return False
        return True
