"""The evidence that the fields were handed back on the whole domain."""

import reports
from verification._gate._findings import Findings
from verification._sweep._record import Record

_TOO_SHORT = 0.75
"""The share of a side below which the points cannot be those of a rounded domain in its box."""
_WHOLE = 0.9


def findings(record: Record) -> Findings:
    extent = record.finest.extent
    if extent is None:
        return Findings()
    for axis, (span, domain) in enumerate(zip(extent.spans, extent.domain or (), strict=False)):
        if 0 < span[1] - span[0] < _TOO_SHORT * (domain[1] - domain[0]):
            reason = (
                f"they add up to a volume of {extent.measure:.3g}, and cover only {span[0]:.3g} to "
                f"{span[1]:.3g} of {extent.names[axis]}, but the domain goes from {domain[0]:.3g} to "
                f"{domain[1]:.3g}. Hand back all of it, or give solution.domain as the least box around it"
            )
            return Findings(checks=(reports.Check("weights", False, reason, record.title),))
    if extent.volume is None or extent.measure >= _WHOLE * extent.volume:
        return Findings()
    name = f"{1 - extent.measure / extent.volume:.0%} of the domain's box"
    reason = f"the weights add up to a volume of {extent.measure:.3g}, and the box has {extent.volume:.3g}"
    return Findings(unexercised=(reports.Unexercised(name, reason, group=record.title),))
