"""What a passing study is too plain to exercise. Most bugs in solvers hide in one of these."""

from collections.abc import Iterator

import numpy as np

import mms
import reports
from verification._arrays import Array
from verification._gate._findings import Findings
from verification._solvers._patches._records import SiteFits
from verification._study._exact import described_solution
from verification._sweep._record import Record

_UNIFORM = 0.01
_MOST_TERMS = 40
"""A larger system has no constant coefficients to speak of, and takes long to derive again."""


def findings(record: Record) -> Findings:
    fits = record.finest.site_fits
    if record.expected.equations or record.expected.is_ode or fits is None:
        return Findings()
    exact = described_solution(record.expected.statement)
    assert isinstance(exact, mms.PdeSolution)
    spots = _blind_spots(record, exact, fits)
    return Findings(
        unexercised=tuple(reports.Unexercised(*spot, group=record.title, hint=True) for spot in spots)
    )


def _blind_spots(record: Record, exact: mms.PdeSolution, fits: SiteFits) -> Iterator[tuple[str, str]]:
    """Each thing that the study lacks, with the reason and the remedy."""
    diffusing = any(term.fluxes for term in exact.terms)
    fills_box = record.finest.extent is not None and record.finest.extent.fills_box
    widths = fits.widths[:, 1]
    if fits.on_a_grid and (np.ptp(widths, axis=1) < _UNIFORM * widths.mean(axis=1)).all():
        yield "a non-uniform mesh", "all cells are alike. Grade the mesh"
    if diffusing and len(exact.terms) <= _MOST_TERMS and _diffusion_is_constant(exact):
        yield "a varying coefficient", "the second derivatives have constant ones. Let one vary in space"
    has_walls = len(exact.periodic_axes) < exact.dimension
    if diffusing and has_walls and not exact.boundaries:
        yield "a flux wall", "no boundary is stated. State a flux or Robin wall in solution.boundaries"
    elif diffusing and has_walls and not _has_a_flux_wall(exact):
        yield "a flux wall", "no condition has a derivative. Give one wall a flux or Robin condition"
    if not exact.domain[:, 0].any():
        yield "a domain off the origin", "every coordinate starts at 0. Move solution.domain"
    if exact.dimension > 1 and has_walls and fills_box and not fits.on_a_grid:
        yield "a curved boundary", "the domain is a box. Solve on a disc or around a hole"


def _diffusion_is_constant(exact: mms.PdeSolution) -> bool:
    walls = [wall.name for wall in exact.boundaries]
    slopes = [slope for name, slope in _slopes(exact, 2).items() if name not in walls]
    return all(np.allclose(slope, slope[0], rtol=1e-4, atol=0) for slope in slopes)


def _has_a_flux_wall(exact: mms.PdeSolution) -> bool:
    slopes = _slopes(exact, 1)
    return any(slopes[wall.name].any() for wall in exact.boundaries if not wall.is_interface)


def _slopes(exact: mms.PdeSolution, order: int) -> dict[str, Array]:
    """How each equation and condition changes with the derivatives of one order, at a few points."""
    equations = exact.equations
    generator = np.random.default_rng(0)
    points = generator.uniform(exact.domain[:, 0], exact.domain[:, 1], (4, exact.dimension))
    fields = exact.derivatives(equations.derivatives, points)
    chosen = np.array([sum(derivative.orders[:-1]) == order for derivative in equations.derivatives])
    before, after = (
        equations.residuals(points, fields + step * chosen) for step in (0, generator.random(len(chosen)))
    )
    return {name: after[name] - before[name] for name in before}
