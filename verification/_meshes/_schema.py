"""The table that describes a sequence of meshes."""

from typing import Annotated, Literal

from pydantic import Field

from verification._exceptions import InputError
from verification._toml import TomlTable

Cells = Annotated[int, Field(ge=1, le=10**9)]
MAX_MESHES = 100


class MeshSizes(TomlTable):
    """The sizes of the meshes, which is all that a solver with its own meshes is told."""

    cells: list[Cells] | None = None
    """The cells per side of each mesh. A verdict needs three meshes, and four are safer."""
    max_cells: Cells | None = None
    """Adds finer meshes, up to this size, while a verdict is inconclusive."""

    @property
    def sizes(self) -> list[int]:
        """The numbers that tell the meshes apart, coarse to fine."""
        return sorted(self.cells or ())

    @property
    def key(self) -> str:
        """The key that lists the sizes."""
        return "mesh.cells"

    def name(self, size: int) -> str:
        return f"N = {size}" if self.key == "mesh.cells" else f"refinement {size}"

    def check_sizes(self, key: str, sizes: list[int], least: int = 3) -> None:
        """Refuse too many meshes, or too few. Two give one rate, which cannot show that it has settled."""
        if len(sizes) > MAX_MESHES:
            raise InputError(f"{key}: {len(sizes):,} meshes are listed, and the maximum is {MAX_MESHES}")
        if len(set(sizes)) < len(sizes):
            raise InputError(f"{key}: {sizes} lists a mesh twice")
        if len(sizes) < least:
            raise InputError(f"{key}: too few meshes; a verdict needs {least}, but there are {len(sizes)}")
        if self.key == "mesh.cells" and min(sizes) < 1:
            raise InputError(f"{key}: a mesh needs at least one cell per side")
        if any(size % self._multiple for size in sizes):
            raise InputError(f"{key}: a structured mesh of the l-shape needs even numbers")

    def finer(self) -> int | None:
        """The mesh to add next: twice as fine, or the largest allowed if that is a useful step."""
        size = min(2 * self.sizes[-1], self.max_cells or 0)
        size -= size % self._multiple
        return size if size >= 1.4 * self.sizes[-1] else None

    @property
    def _multiple(self) -> int:
        """The number that must divide every size."""
        return 1


class MeshTable(MeshSizes):
    """The sequence of meshes. A solver of your own is told only their sizes."""

    kind: Literal["uniform", "crossed", "perturbed", "unstructured"] = "uniform"
    """How the domain is cut.

    `uniform` cuts each square by one diagonal and each cube into six, and `crossed` cuts each square by both.
    `perturbed` moves the vertices of `uniform` by up to 0.2 of the spacing, or 0.12 in 3D. `unstructured` is
    a new Delaunay mesh from Gmsh for each size.
    """
    domain: Literal["square", "l-shape"] = "square"
    """The square or cube, or the square less its upper right quarter."""
    side: Annotated[float, Field(ge=1e-30, le=1e30)] = 1.0
    """The length of a side."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Selects the moves of a `perturbed` mesh."""
    file: str | None = None
    """A Gmsh file, in place of `cells`."""
    refinements: list[Annotated[int, Field(ge=0, le=30)]] | None = None
    """How often to refine `file` uniformly for each mesh, as in `[0, 1, 2, 3]`."""

    @property
    def sizes(self) -> list[int]:
        return sorted((self.cells if self.file is None else self.refinements) or ())

    @property
    def key(self) -> str:
        return "mesh.cells" if self.file is None else "mesh.refinements"

    @property
    def _multiple(self) -> int:
        return 2 if self.domain == "l-shape" and self.kind != "unstructured" else 1
