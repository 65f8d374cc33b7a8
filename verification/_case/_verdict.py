"""Judge the measures of a case."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

import reports
from verification._case._loading import Setup
from verification._case._measures import Measures
from verification._gate._findings import Findings

WEAKEST_ROLL = 1e-4
"""A share of the throughput. A weaker roll is taken for discretization error."""
_ROLL_CHANGE = 0.25
"""A roll that is discretization error would lose at least half its strength with each refinement."""
_LAW_TOLERANCE = 1e-8
"""The solver inverts the material law to round-off at every point."""
_FIELDS = {"mole_fractions": "mu", "v_species": "v_species", "v": "v"}
"""The quantity whose order each error against the closed form should have."""


def assess_case(
    setup: Setup, levels: Sequence[Measures], equations: Findings | None = None
) -> reports.Assessment:
    """The checks, the findings on the equations, and the orders against the closed form if there is one."""
    checks = (*_physical_checks(setup, levels), *_requested_checks(setup, levels))
    notes = (*setup.notes, *_order_notes(setup, levels), *_roll_notes(setup, levels))
    found = Findings(checks=checks) + (equations or Findings())
    report = found.report(setup.name, notes, size_label="h (m)")
    return reports.assess(replace(report, series=_series(setup, levels)))


def mixing(levels: Sequence[Measures]) -> reports.GridConvergence | None:
    """The grid convergence index of the segregation, if it was measured on three meshes or more."""
    values = [level.segregation for level in levels if level.segregation is not None]
    if len(values) < 3:
        return None
    # Refinement halves each edge, while the mean diameter of tetrahedra changes with their shapes.
    return reports.gci([0.5**level.refinements for level in levels], values)


def rolls_appear(levels: Sequence[Measures]) -> list[bool | None] | None:
    """By species, whether closed streamlines persist under refinement; None where the meshes cannot tell."""
    rolls_by_mesh = [level.rolls for level in levels[-2:] if level.rolls]
    if not rolls_by_mesh:
        return None
    verdicts: list[bool | None] = []
    for coarse, fine in zip(rolls_by_mesh[0], rolls_by_mesh[-1], strict=True):
        if fine.strength < WEAKEST_ROLL:
            verdicts.append(False)
        elif len(rolls_by_mesh) == 2 and abs(coarse.strength / fine.strength - 1) < _ROLL_CHANGE:
            verdicts.append(True)
        else:
            verdicts.append(None)
    return verdicts


def _physical_checks(setup: Setup, levels: Sequence[Measures]) -> Iterator[reports.Check]:
    """The checks of every case: the flux balance, the material law and the mass-average constraint."""
    finest = levels[-1]
    tolerance = setup.case.checks.flux_tolerance
    misses = _by_species(setup, [f"{100 * miss:.2g}%" for miss in finest.flux_imbalance])
    yield reports.Check(
        "flux balance",
        all(miss <= tolerance for miss in finest.flux_imbalance),
        f"the flux through the section differs from the prescribed one by {misses}; "
        f"the tolerance is {100 * tolerance:g}%",
    )
    ranges = np.array([level.mole_fraction_range for level in levels])
    miss = float(np.max([level.material_law_miss for level in levels]))
    yield reports.Check(
        "mole fractions",
        miss <= _LAW_TOLERANCE,
        f"they lie between {ranges.min():.3g} and {ranges.max():.4g}, and miss an independent statement of "
        f"the material law by {miss:.1e}; the tolerance is {_LAW_TOLERANCE:g}",
    )
    if len(levels) > 1:
        falls = []
        for coarse, fine in pairwise(levels):
            at_floor = fine.mass_average_defect <= setup.case.solver.tolerance
            falls.append(at_floor or _defect_over_root_h(fine) <= _defect_over_root_h(coarse))
        defects = ", ".join(f"{level.mass_average_defect:.2e}" for level in levels)
        reason = f"it is {defects} of U, and must fall at least like the square root of h"
        yield reports.Check("mass-average defect", all(falls), reason)


def _defect_over_root_h(level: Measures) -> float:
    return level.mass_average_defect * 2 ** (level.refinements / 2)


def _requested_checks(setup: Setup, levels: Sequence[Measures]) -> Iterator[reports.Check]:
    """The checks that a case asks for in [checks] or [tube]."""
    case = setup.case
    finest = levels[-1]
    maximum = case.checks.max_linear_solves
    if maximum is not None:
        counts = [level.linear_solves for level in levels]
        reason = f"{', '.join(map(str, counts))} from a uniform start; the maximum is {maximum}"
        yield reports.Check("linear solves", max(counts) <= maximum, reason)
    found = mixing(levels)
    if found is not None:
        reason = f"the segregation on {case.checks.mixing_boundary} is {found.values[-1]:.5g}"
        if found.gci_fine is not None:
            reason += (
                f" with a GCI of {100 * found.gci_fine:.2g}%, at apparent order {found.order:.2f}; "
                f"it extrapolates to {found.extrapolated:.5g}"
            )
        yield reports.Check(
            "grid convergence", found.gci_fine is not None, "; ".join((reason, *found.warnings))
        )
    if case.tube and case.tube.interface_mole_fractions and finest.interface_mole_fractions:
        pairs = list(zip(finest.interface_mole_fractions, case.tube.interface_mole_fractions, strict=False))
        listed = _by_species(setup, [f"{ours:.5f} against {given:g}" for ours, given in pairs])
        yield reports.Check(
            "interface mole fractions",
            all(abs(ours - given) <= case.tube.tolerance for ours, given in pairs),
            f"{listed}; the tolerance is {case.tube.tolerance:g}",
        )


def _series(setup: Setup, levels: Sequence[Measures]) -> tuple[reports.Series, ...]:
    errors = [level.errors for level in levels if level.errors]
    if len(errors) < 3:
        return ()
    orders = setup.family.orders(setup.case.discretization.coefficients)
    h = tuple(level.h for level in levels)
    floor = setup.case.solver.tolerance / 100
    series = []
    for name, quantity in _FIELDS.items():
        own = tuple(on_mesh[name] for on_mesh in errors)
        expectation = reports.Expectation(observed=orders[quantity].observed)
        series.append(reports.Series(name, h, own, expectation, quantity=name, floor=floor))
    return tuple(series)


def _order_notes(setup: Setup, levels: Sequence[Measures]) -> Iterator[str]:
    if setup.closed_form and len(levels) < 3:
        yield "The order against the closed form is not checked: that needs three meshes."
    elif setup.closed_form and setup.family.potential > setup.family.pressure:
        yield "The mole fractions may gain an order: the pressure, which limits it, hardly acts on them here."


def _roll_notes(setup: Setup, levels: Sequence[Measures]) -> Iterator[str]:
    """A sentence on the convective rolls of each species and of the mass-average flow."""
    verdicts = rolls_appear(levels)
    finest = levels[-1]
    if verdicts is None or finest.rolls is None or finest.mass_roll is None:
        yield "Rolls were not looked for: there is no stream function in 3D, or around a source."
        return
    words = {True: "appear", False: "do not appear", None: "may appear (refine the mesh to tell)"}
    lines = []
    for name, verdict, roll in zip(setup.case.mixture.species, verdicts, finest.rolls, strict=True):
        line = f"in {name} they {words[verdict]}"
        if verdict is not False:
            line += f", circulating {100 * roll.strength:.2g}% of its throughput"
        lines.append(line)
    strength = finest.mass_roll.strength
    mass = (
        "has none" if strength < WEAKEST_ROLL else f"has closed streamlines that carry {100 * strength:.2g}%"
    )
    yield f"Convective rolls: {'; '.join(lines)}. The mass-average flow {mass}."


def _by_species(setup: Setup, values: Sequence[str]) -> str:
    pairs = zip(values, setup.case.mixture.species, strict=False)
    return ", ".join(f"{value} ({name})" for value, name in pairs)
