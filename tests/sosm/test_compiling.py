"""What spares the compiler's time."""

import os
import re

import pytest

from sosm._discretization._compiling import compiling
from sosm._discretization._points import _composite_rule
from sosm._firedrake import MPI, fd


def test_a_new_kernel_takes_the_precompiled_headers_and_leaves_the_environment_alone(tmp_path, monkeypatch):
    from pyop2.configuration import configuration

    # A communicator keeps the cache folder that it first used, so later tests must not share this one.
    comm = MPI.COMM_SELF.Dup()
    space = fd.FunctionSpace(fd.UnitIntervalMesh(2, comm=comm), "DG", 0)
    monkeypatch.setenv("PYOP2_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("C_INCLUDE_PATH", str(tmp_path / "of the user"))
    monkeypatch.setattr("pyop2.compilation.MEM_TMP_DIR", tmp_path)
    monkeypatch.setitem(configuration, "cache_dir", str(tmp_path))
    monkeypatch.setitem(configuration, "cflags", "-H")
    with compiling("a new kernel", comm):
        assert fd.assemble(0.123 * fd.TestFunction(space) * fd.dx).dat.data_ro.sum() == pytest.approx(0.123)
    # With -H, GCC lists the headers that it reads, and marks a precompiled one that it accepts.
    assert any(re.search(r"^! .*complex.h.gch$", log.read_text(), re.M) for log in tmp_path.rglob("*.err"))
    assert os.environ["C_INCLUDE_PATH"] == str(tmp_path / "of the user")


@pytest.mark.filterwarnings("error")
def test_composite_rules_give_forms_their_own_signatures_without_a_warning():
    mesh = fd.UnitSquareMesh(1, 1)
    # The measures state no degree, so only their rules can tell them apart.
    measures = [fd.dx(domain=mesh, scheme=_composite_rule(2, degree)) for degree in (2, 2, 4)]
    first, again, finer = [(1 * measure).signature() for measure in measures]
    assert first == again != finer
