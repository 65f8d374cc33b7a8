"""Openings, sections and stream functions, none of which needs a solve."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import sosm
from sosm._si._fluxes import Prescribed, prescribed
from sosm._si._simplices import measures
from sosm._si._streams import stream_of
from verification._case._loading import load_case
from verification._meshes._gmsh import generate

EXAMPLE = Path(__file__).parents[2] / "examples" / "channel"


# Firedrake's kernels, once loaded, flush subnormal numbers to zero.
floats = partial(st.floats, allow_subnormal=False)


@pytest.fixture(scope="module")
def channel():
    return load_case(str(EXAMPLE / "channel.toml"))


@pytest.fixture(scope="module")
def tube():
    return load_case("stefan-tube")


def test_a_curve_inside_the_domain_is_no_boundary(channel):
    mesh = channel.problems[0].mesh
    outside = set(map(tuple, mesh.surface().facets.tolist()))
    inner = next(edge for edge in np.sort(mesh.cells[:, :2]).tolist() if tuple(edge) not in outside)
    mesh = replace(mesh, boundaries={"side": np.array([inner])})
    with pytest.raises(sosm.InputError, match="'side' does not lie on the boundary"):
        sosm.boundary_fluxes(mesh, {"side": sosm.Opening(inflow=[1, 0])}, "AB")


def test_a_speed_gives_a_parabola_with_that_mean(channel):
    side, s = channel.problems[0].molar_flux["side"], np.linspace(0, 1, 23)
    flux = side(1e-3 * np.column_stack([0.6 + s, np.full_like(s, 1.5)]))
    expected = np.zeros((len(s), 3, 2))
    expected[:, 2, 1] = -6 * s * (1 - s) * 5e-3 * 101325 / (8.314462618 * 308.35)
    assert flux == pytest.approx(expected, abs=1e-9)


@pytest.fixture(scope="module")
def duct():
    """A unit cube with the same flux vectors everywhere, and with a parabolic flow from x = 0 to x = 1."""
    geometry = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.3;'
    groups = 'Physical Volume(1) = {1}; Physical Surface("in") = {1}; Physical Surface("out") = {2};'
    mesh = generate(f'{geometry}{groups}Physical Surface("all") = {{1:6}};\n', 3).refined()
    parabolic = {"in": sosm.Opening(inflow=[1, 2, 0], profile="parabolic"), "out": sosm.Opening(outlet=True)}
    return mesh, sosm.boundary_fluxes(mesh, parabolic, "ABC")


def test_a_parabolic_profile_in_3d_is_that_of_a_duct(duct):
    inlet, outlet = duct[1].values()
    assert outlet(np.array([[1, 0.2, 0.7]]))[0, :, 0] == pytest.approx([1, 2, 0])
    # In a square duct the peak is 2.096 times the mean.
    assert inlet(np.array([[0, 0.5, 0.5], [0, 0, 0.3]]))[:, 0, 0] == pytest.approx([2.096, 0], rel=0.03)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(normal=st.tuples(floats(0.1, 1), floats(-1, 1), floats(-1, 1)), place=floats(0.1, 0.9))
def test_what_enters_behind_any_plane_crosses_it(duct, tube, normal, place):
    cube = [Prescribed(duct[0].surface("all"), np.eye(3), 3)]
    strip = prescribed(tube.problems[0]).values()
    fluxes = np.array([[1.783e-3, 0], [3.127e-3, 0], [0, 0]])
    for mesh, parts, vectors in ((duct[0], cube, np.eye(3)), (tube.problems[0].mesh, strip, fluxes)):
        plane = sosm.Plane(place * mesh.points.max(axis=0), normal[: mesh.dimension])
        crossing = measures(plane._cross_section(mesh)[1]).sum() * vectors @ plane.normal
        entering = sum(plane._entering_behind(part) for part in parts)
        assert entering == pytest.approx(crossing, rel=1e-6, abs=1e-10)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(swirl=floats(-3, 3))
def test_rolls_are_found_with_their_strength(tube, swirl):
    mesh = tube.problems[3].mesh
    x, y = (mesh.points / mesh.points.max(axis=0)).T
    psi = y + swirl * np.sin(np.pi * x) * np.sin(np.pi * y)
    corners = mesh.points[mesh.cells]
    rises = psi[mesh.cells[:, 1:]] - psi[mesh.cells[:, :1]]
    slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises[..., None])[..., 0]
    stream = stream_of(mesh, slopes[:, ::-1] * [1, -1], mesh.boundaries["sides"])
    assert stream.function - stream.function[0] == pytest.approx(psi, abs=1e-9)
    # Streamlines close where ψ passes its value on a wall.
    assert stream.roll.strength == pytest.approx(max(psi.max() - 1, -psi.min()), abs=1e-9)
