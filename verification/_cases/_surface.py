"""The boundary of a mesh, and its named parts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from verification._cases._simplices import Array, gradients, unshared_faces
from verification._exceptions import InputError
from verification._meshes._triangulation import Indices, Triangulation


@dataclass(frozen=True)
class Surface:
    """Facets on the boundary of a mesh, each with its cell and its outward unit normal."""

    mesh: Triangulation
    facets: Indices
    cells: Indices
    normals: Array

    @classmethod
    def of(cls, mesh: Triangulation) -> "Surface":
        facets, cells, opposite = unshared_faces(mesh.cells)
        inward = gradients(mesh.points[mesh.cells[cells]])[np.arange(len(cells)), opposite]
        return cls(mesh, facets, cells, -inward / np.linalg.norm(inward, axis=1, keepdims=True))

    @property
    def corners(self) -> Array:
        return self.mesh.points[self.facets]

    def part(self, name: str, key: str) -> "Surface":
        """The part with this physical name. `key` is where the case file gives the name."""
        facets = self.mesh.boundaries[spelled(name, self.mesh.boundaries, key, "the mesh's boundaries")]
        numbers = {tuple(facet): k for k, facet in enumerate(self.facets.tolist())}
        found = np.unique([numbers.get(tuple(facet), -1) for facet in np.sort(facets).tolist()])
        if not len(found) or found[0] < 0:
            raise InputError(
                f"{key}: {name!r} does not lie on the boundary of the domain, or not all of it does"
            )
        return Surface(self.mesh, self.facets[found], self.cells[found], self.normals[found])


def spelled(name: str, names: Iterable[str], key: str, what: str) -> str:
    """The one of `names` that is meant, whatever its letter case."""
    names = list(names)
    close = [each for each in names if each.strip().casefold() == name.strip().casefold()]
    if name in names or len(close) == 1:
        return name if name in names else close[0]
    known = ", ".join(map(repr, names)) or "there are none; name them with physical groups"
    raise InputError(f"{key}: {name!r} is not among {what}: {known}")
