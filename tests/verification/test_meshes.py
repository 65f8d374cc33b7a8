import numpy as np
import pytest

import sosm
from verification._meshes._schema import MeshTable
from verification._meshes._sequences import build_mesh, measure

fd = sosm.load_firedrake()


def volumes(mesh):
    corners = mesh.coordinates.dat.data_ro[mesh.coordinates.function_space().cell_node_list]
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / (2 if corners.shape[2] == 2 else 6)


@pytest.mark.parametrize(("domain", "area"), [("square", 1), ("l-shape", 0.75)])
@pytest.mark.parametrize("kind", ["uniform", "crossed", "perturbed", "unstructured"])
def test_each_sequence_fills_its_domain_and_refines(kind, domain, area):
    coarse, fine = (build_mesh(MeshTable(kind=kind, domain=domain, side=3.0), size, 2) for size in (6, 12))
    assert [volumes(coarse).sum(), volumes(fine).sum()] == pytest.approx([9 * area] * 2)
    assert measure(coarse)[1] / measure(fine)[1] == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_a_perturbed_mesh_is_irregular_and_never_tangled(dimension, seed):
    sizes = volumes(build_mesh(MeshTable(kind="perturbed", seed=seed), 5, dimension))
    assert sizes.sum() == pytest.approx(1)
    assert 1.3 < sizes.max() / sizes.min() < 15


def test_the_seed_decides_the_mesh():
    first, again, other = (
        volumes(build_mesh(MeshTable(kind="perturbed", seed=seed), 4, 2)) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_gmsh_fills_the_cube():
    assert volumes(build_mesh(MeshTable(kind="unstructured"), 2, 3)).sum() == pytest.approx(1)
