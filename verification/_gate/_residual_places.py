"""Where in the domain an equation is judged, and where its residual lies."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.linalg import norm

import reports
from verification._arrays import Array, Mask, in_unit_cube
from verification._gate._remainders import Remainders
from verification._solvers._interface import EquationGate
from verification._solvers._patches._polynomials import test_polynomials, tests, window
from verification._solvers._patches._records import Balances, unpack

_CORE = 0.8
"""The share of its width over which a patch judges. Beyond that, its window is under 5%."""
_TIMES = 5


class Places:
    """One equation, at the pixels of the finest mesh."""

    def __init__(self, gate: EquationGate, balances: Balances, remainders: Remainders, rows: slice) -> None:
        self._gate = gate
        self._balances = balances
        self._remainders = remainders
        self._rows = rows
        self._cover = balances.cover
        self._patches = balances.cover.patches
        self.points = balances.pixels[:, :-1]
        self._volumes = balances.pixels[:, -1]
        judged, significant = remainders.judged[:, rows], remainders.significant[:, rows]
        self._judged = np.asarray(judged.all(axis=1) | significant.any(axis=1))
        self._clearest = self._clearest_patch()
        self.time = float(self._patches[self._clearest, -1].mean())
        times = np.linspace(*self._cover.windows[0], _TIMES if self._cover.timed else 1)
        self._covered = np.mean([self._is_judged(time) for time in times], axis=0)
        self.values = self._residuals()

    @property
    def share(self) -> float:
        """That of the domain, and of the span of time, which is judged."""
        return float(np.average(self._covered, weights=self._volumes))

    @property
    def peak(self) -> tuple[float, ...]:
        """Where the residual is largest."""
        return tuple(self.points[np.nan_to_num(self.values).argmax()].tolist())

    def name(self, point: Sequence[float]) -> str:
        """A point in words."""
        # A coordinate that is zero but for round-off would otherwise show that.
        rounded = np.where(np.abs(point) < 1e-3 * np.ptp(self.points, axis=0), 0, point)
        values = ", ".join(f"{value:.3g}" for value in rounded)
        return f"({values})" if len(point) > 1 else f"{self._gate.coordinates} = {values}"

    def not_judged(self) -> list[str]:
        """A sentence on the regions that are not judged, if there are any."""
        near = " and ".join(map(self.name, self._gaps()))
        return [f"Not judged: near {near}, where the fields are not smooth or not resolved"] if near else []

    def _gaps(self) -> list[tuple[float, ...]]:
        """A point in each of the largest regions that are not judged."""
        from scipy.cluster.hierarchy import fclusterdata

        missed = self._covered < 1
        points, volumes = self.points[missed], self._volumes[missed]
        if len(points) < 2:
            return [tuple(point) for point in points.tolist()]
        scaled = points / np.ptp(self.points, axis=0)
        regions = fclusterdata(scaled, 2.5 / len(self.points) ** (1 / points.shape[1]), "distance")
        places = []
        for region in np.argsort(-np.bincount(regions, volumes))[: min(3, regions.max())]:
            own = regions == region
            nearest = norm(scaled[own] - scaled[own].mean(axis=0), axis=1).argmin()
            places.append(tuple(points[own][nearest].tolist()))
        return places

    def picture(self, equation: str, group: str) -> "reports.ResidualMap":
        """The map of the residual, with the size of each term on the clearest patch."""
        gate = self._gate
        remainders = self._remainders
        patch = self._clearest

        def size(by_row: Array) -> float:
            return float(norm(np.where(remainders.judged, by_row, 0)[patch, self._rows]))

        sizes = [(name, size(norm(response, axis=-1))) for name, response in self._summands(equation)]
        return reports.ResidualMap(
            equation,
            gate.coordinates,
            points=tuple(map(tuple, self.points.tolist())),
            values=tuple(self.values.tolist()),
            patch=tuple(map(tuple, self._patches[patch, :-1].tolist())),
            sizes=tuple(sizes),
            residual=size(norm(remainders.moments, axis=-1)),
            doubt=size(remainders.doubts),
            time=self.time if self._cover.timed else None,
            group=group,
        )

    def _summands(self, equation: str) -> Iterator[tuple[str, Array]]:
        """The name and the moments of each of the equation's own summands."""
        responses = dict(zip(self._gate.parts, self._balances.responses, strict=True))
        for index, term in enumerate(self._gate.terms):
            if term.kind != "summand" or term.within or term.equation != equation:
                continue
            if responses[index, ""].any():
                yield term.name, responses[index, ""]
                continue
            # A term that is the whole equation has no size but that of its parts.
            for direction in term.directions:
                yield f"{direction} part of {term.name}", responses[index, direction]

    def _clearest_patch(self) -> int:
        """That with the most significant residual, or else with the least doubt."""
        remainders = self._remainders
        rows = self._rows
        ratios = np.where(remainders.significant, remainders.ratios, 0)[:, rows].max(axis=1)
        if ratios.any():
            return int(ratios.argmax())
        return int((remainders.sizes / remainders.doubts)[:, rows].min(axis=1).argmax())

    def _scaled(self, patch: int, time: float, rim: float = _CORE) -> Array:
        """The pixels in the patch's own coordinates. Towards a side of the domain they stop at `rim`."""
        count = len(self._cover.domain) + self._cover.timed
        box = self._patches[patch, :count]
        whole = np.array([*self._cover.domain, self._cover.windows[0]])[:count]
        events = np.column_stack([self.points, np.full(len(self.points), time)])[:, :count]
        at_side = box == whole
        low, high = np.where(at_side, rim, np.inf).T
        return in_unit_cube(events, box).clip(-low, high)

    def _is_judged(self, time: float) -> Mask:
        """The cores of the judged patches, and their rims at a wall if the smallest patch there is smooth."""
        in_core, in_reach, smooth = np.zeros((3, len(self.points)), dtype=bool)
        fitted, doubts = self._remainders.fitted[:, self._rows], self._remainders.fit_doubts[:, self._rows]
        for patch in np.argsort(-self._cover.volumes).tolist():
            reached = (np.abs(self._scaled(patch, time)) <= _CORE).all(axis=1)
            if np.isfinite(doubts[patch]).all():
                smooth[reached] = fitted[patch].all()
            if self._judged[patch]:
                in_reach |= reached
                in_core |= (np.abs(self._scaled(patch, time, rim=np.inf)) <= _CORE).all(axis=1)
        return in_core | (in_reach & smooth)

    def _residuals(self) -> Array:
        """A mean of the patches' polynomials, in which small and well-known ones count most."""
        cover = self._cover
        remainders = self._remainders
        inside = np.repeat(unpack(cover.inside), len(cover.windows), axis=0)
        volumes = cover.volumes
        # A residual that is mostly doubt is toned down, so that it cannot pass for the peak.
        toned = remainders.moments * (1 - 1 / (1 + remainders.ratios**2))[..., None]
        sums, totals = np.zeros((2, len(self.points)))
        for patch in np.flatnonzero(self._judged).tolist():
            judged = remainders.judged[patch, self._rows]
            moments = toned[patch, self._rows]
            doubts = remainders.doubts[patch, self._rows]
            scaled = self._scaled(patch, self.time)
            near = (np.abs(scaled) < 1).all(axis=1)
            _, _, coefficients = tests(inside[patch], len(cover.domain), cover.timed)
            values = norm(test_polynomials(scaled[near]) @ coefficients @ moments[judged].T, axis=1)
            blur = norm(doubts[judged]) + norm(moments[judged]) * volumes[patch] / volumes.max()
            weights = window(scaled[near]) / max(blur / remainders.sizes[:, self._rows].max(), 1e-30) ** 2
            sums[near] += weights * values
            totals[near] += weights
        return np.divide(sums, totals, out=np.full_like(sums, np.nan), where=self._is_judged(self.time))
