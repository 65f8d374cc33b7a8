"""The parts into which interfaces divide a domain. A field is smooth within each, and is fitted there."""

from dataclasses import dataclass
from itertools import product

import numpy as np

import mms
from verification._arrays import Array, Mask, box_around

_LATTICE = {1: 257, 2: 65, 3: 21}
_NUDGE = 1e-6
"""The share of the domain by which a point is moved to lie clearly on one side of an interface."""


@dataclass(frozen=True, eq=False)
class Subdomain:
    statement: mms.PdeEquations
    signs: Array
    """The side of each interface on which it lies."""
    box: Array
    """The least one around it."""

    def holds(self, points: Array) -> Mask:
        inside: Mask = (_signs_at(self.statement, points) == self.signs).all(axis=1)
        return inside


def regions_of(statement: mms.PdeEquations, domain: Array) -> list[Subdomain]:
    """The regions. Without an interface, the one region is the whole domain."""
    interfaces = [wall.name for wall in statement.boundaries if wall.is_interface]
    if not interfaces:
        return [Subdomain(statement, np.empty(0), domain)]
    lines = (np.linspace(low, high, _LATTICE[len(domain)]) for low, high in domain)
    samples = [np.array(list(product(*lines)))]
    for name in interfaces:
        samples += beside(*statement.surface(name, domain), domain)
    points = np.concatenate(samples)
    signs = _signs_at(statement, points)
    regions = []
    for sides in np.unique(signs[signs.all(axis=1)], axis=0):
        inside = points[(signs == sides).all(axis=1)]
        box = box_around(inside).clip(domain[:, :1], domain[:, 1:])
        if (np.ptp(box, axis=1) > 1e-3 * np.ptp(domain, axis=1)).all():
            regions.append(Subdomain(statement, sides, box))
    return regions


def beside(points: Array, normals: Array, domain: Array) -> tuple[Array, Array]:
    """The points just before a surface, and those just beyond it."""
    step = _NUDGE * np.ptp(domain, axis=1).min() * normals
    return points - step, points + step


def _signs_at(statement: mms.PdeEquations, points: Array) -> Array:
    """By point and interface, the side. It is 0 for a point on the interface, where a field may jump."""
    levels = [statement.level(wall.name, points) for wall in statement.boundaries if wall.is_interface]
    table = np.reshape(levels, (len(levels), len(points))).T
    return np.where(np.abs(table) > 1e-12 * np.abs(table).max(axis=0, initial=0), np.sign(table), 0)
