"""Fields for ParaView, in SI units."""

import re
from pathlib import Path

import meshio
import numpy as np

from verification._cases._flow import Flow, at_vertices


def write_fields(flow: Flow, path: Path) -> None:
    """Write a VTU file on the mesh with its edges halved, each field averaged at the vertices."""
    mesh, nodes = flow.on_refinement()
    missing = 3 - mesh.dimension
    shared = {"pressure": nodes.pressure, "density": nodes.density, "velocity": nodes.velocity}
    own = {
        "concentration": nodes.concentration,
        "mole_fraction": nodes.mole_fractions,
        "chemical_potential": nodes.chemical_potential,
        "velocity": nodes.species_velocity,
        "molar_flux": nodes.molar_flux,
    }
    fields = shared | {"viscous_stress": nodes.stress}
    for i, species in enumerate(flow.scales.mixture.species):
        # meshio writes names into the XML as they are.
        label = re.sub(r"[^A-Za-z0-9]+", "_", f"{i + 1} {species}").rstrip("_")
        fields |= {f"{name}_{label}": values[:, :, i] for name, values in own.items()}
    data = {}
    for name, values in fields.items():
        # ParaView takes only three components for a vector, and nine for a tensor.
        padded = np.pad(at_vertices(mesh, values), [(0, 0)] + [(0, missing)] * (values.ndim - 2))
        data[name] = padded.reshape(len(padded), 9) if padded.ndim == 3 else padded
    cells = [("triangle" if missing else "tetra", mesh.cells)]
    meshio.Mesh(np.pad(mesh.points, ((0, 0), (0, missing))), cells, point_data=data).write(path)
