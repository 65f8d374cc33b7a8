"""Fields for ParaView, in SI units."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sosm._si._triangulation import Triangulation
from sosm._si._values import Values


def write_fields(mesh: Triangulation, nodes: Values, species: Sequence[str], path: Path) -> None:
    """Write a VTU file from the fields at the corners of the cells, each averaged at the vertices."""
    import meshio

    missing = 3 - mesh.dimension
    fields = {
        "pressure": nodes.pressure,
        "density": nodes.density,
        "velocity": nodes.velocity,
        "viscous_stress": nodes.stress,
    }
    by_species = {
        "concentration": nodes.concentration,
        "mole_fraction": nodes.mole_fractions,
        "chemical_potential": nodes.chemical_potential,
        "velocity": nodes.species_velocity,
        "molar_flux": nodes.molar_flux,
    }
    for i in range(nodes.concentration.shape[-1]):
        label = f"{i + 1} {species[i]}" if i < len(species) else f"{i + 1}"
        # meshio writes names into the XML as they are.
        label = re.sub(r"[^A-Za-z0-9]+", "_", label).rstrip("_")
        for name, values in by_species.items():
            fields[f"{name}_{label}"] = values[:, :, i]
    data = {}
    for name, values in fields.items():
        # ParaView takes only three components for a vector, and nine for a tensor.
        padded = np.pad(mesh.at_vertices(values), [(0, 0)] + [(0, missing)] * (values.ndim - 2))
        data[name] = padded.reshape(len(padded), 9) if padded.ndim == 3 else padded
    cells = [("triangle" if missing else "tetra", mesh.cells)]
    meshio.Mesh(np.pad(mesh.points, ((0, 0), (0, missing))), cells, point_data=data).write(path, "vtu")
