"""Why continuation could go no further."""

import numpy as np

from sosm._exceptions import DepletionError, NotConvergedError
from sosm._model._mixture import Array
from sosm._solvers._progress import Progress

_DRAINED = 3.0
"""A species that leaves this many times as fast as mass does anywhere is running out."""


def obstacle(progress: Progress, x: Array, share: float) -> NotConvergedError:
    """The likely cause of a failure, found from x, the solution for this share of the data."""
    reason = f"Newton's method reached {share:.0%} of the fluxes and sources"
    if share == 0:
        return progress.failure(reason)
    in_range = progress.move_to(x)
    if not in_range:
        return progress.failure(reason)
    species = _drained_species(progress)
    if species is not None:
        advice = (
            "Let the mixture leave by a free outflow"
            if progress.forms.problem.closure.boundary is not None
            else "A through-flow leaves the closure little choice; close by the outlet instead"
        )
        return DepletionError(
            f"{reason}: species {species + 1} runs out on a boundary whose flux draws out more of it than "
            f"arrives there, which no finer mesh would mend. {advice}",
            tuple(progress.history),
        )
    peclet = _cell_peclet(progress) / share
    resolved = 2 * progress.forms.spaces.family.potential
    if peclet > resolved:
        reason += (
            f": the mesh is too coarse for the Péclet number. |v| h/𝒟 reaches {peclet:.0f} in a cell, "
            f"and these elements resolve about {resolved}"
        )
    return progress.failure(reason)


def _drained_species(progress: Progress) -> int | None:
    """The species that a prescribed flux draws out far faster than the mixture moves, if there is one."""
    forms = progress.forms
    facets = forms.spaces.facets
    masses = np.asarray(forms.problem.mixture.molar_masses)
    indices, normals = facets.boundary()
    c = forms.problem._law(facets.sample(progress.mu)[indices], facets.sample(progress.p)[indices])
    imposed = (1 - forms.sources.free.dat.data_ro[indices]) / np.linalg.norm(normals, axis=1)
    outflow = np.einsum("k,kia,ka->ki", imposed, forms.sources.molar_flux.dat.data_ro[indices], normals)
    # The speeds of the species, of the mass, and of the species at the uniform concentrations.
    uniform = np.asarray(forms.problem.initial_concentrations)
    speeds = np.column_stack([outflow / c, np.abs(outflow @ masses) / (c @ masses), outflow / uniform])
    fastest = np.max(facets.mesh.comm.allgather(speeds.max(axis=0, initial=0)), axis=0)
    species = int(fastest[: len(masses)].argmax())
    return species if fastest[species] > _DRAINED * fastest[len(masses) :].max() else None


def _cell_peclet(progress: Progress) -> float:
    """The largest |v| h/𝒟 of any cell, with the least diffusivity."""
    spaces = progress.forms.spaces
    mesh = spaces.mesh
    diffusivities = np.asarray(progress.forms.problem.mixture.diffusivities)
    velocity = progress.state.functions["v"]
    corners = mesh.coordinates.dat.data_ro_with_halos[mesh.coordinates.cell_node_map().values]
    h = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max(axis=(1, 2))
    speeds = np.linalg.norm(spaces.cells.by_cell(spaces.cells.sample(velocity)), axis=2).max(axis=1)
    return float(max(mesh.comm.allgather((speeds * h).max())) / diffusivities[diffusivities > 0].min())
