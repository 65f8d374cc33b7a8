"""Assemble and interpolate, with the symbolic work done once per mesh and the compilation once per user."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from finat.quadrature import QuadratureRule

from sosm._discretization._compiling import compiling
from sosm._firedrake import Expr, fd
from sosm._model._mixture import Array

_get_assembler = import_module("firedrake.assemble").get_assembler
_tsfc = import_module("firedrake.tsfc_interface")
_op2 = import_module("pyop2.op2")


def assembler(form: Expr) -> Callable[[], Any]:
    """A function that assembles the form at its coefficients' current values, into the same tensor."""
    engine: Any = None
    tensor: Any = None

    def assemble() -> Any:
        nonlocal engine, tensor
        if tensor is not None:
            return engine.assemble(tensor=tensor if form.arguments() else None)
        with compiling(form.signature(), form.ufl_domains()[0].comm):
            engine = _get_assembler(form)
            tensor = engine.assemble()
        return tensor

    return assemble


def cell_matrices(form: Expr) -> Array:
    """A bilinear form on each of this rank's cells, of shape (cells, test unknowns, trial unknowns).

    This runs the kernels that `assemble` would, into an array. Building a sparse matrix around the same
    numbers takes several times as long as computing them. A boundary integral goes to its facet's cell.
    """
    (mesh,) = form.ufl_domains()
    spaces = [argument.function_space() for argument in form.arguments()]
    rows, columns = (space.cell_node_map().arity * space.block_size for space in spaces)
    values = _op2.Dat(mesh.cell_set ** (rows * columns))
    with compiling(form.signature(), mesh.comm):
        for compiled in _tsfc.compile_form(form, "form"):
            info = compiled.kinfo
            fields = [mesh.coordinates]
            if info.active_domain_numbers.cell_sizes:
                fields.append(mesh.cell_sizes)
            fields += [form.coefficients()[number] for number, _ in info.coefficient_numbers]
            all_constants = _tsfc.extract_firedrake_constants(form)
            constants = [all_constants[number].dat(_op2.READ) for number in info.constant_numbers]
            if info.integral_type == "cell":
                reads = [field.dat(_op2.READ, field.cell_node_map()) for field in fields]
                _op2.par_loop(info.kernel, mesh.cell_set, values(_op2.INC), *reads, *constants)
            else:
                facets = mesh.exterior_facets
                by_facet = _op2.Dat(facets.set ** (rows * columns))
                reads = [field.dat(_op2.READ, field.exterior_facet_node_map()) for field in fields]
                numbers = facets.local_facet_dat(_op2.READ)
                _op2.par_loop(info.kernel, facets.set, by_facet(_op2.INC), *reads, *constants, numbers)
                np.add.at(values.data, facets.facet_cell[: facets.set.size, 0], by_facet.data_ro)
    matrices: Array = values.data.reshape(-1, rows, columns)
    # PyOP2 would keep a second, unused vector of this size for as long as the mesh lives.
    vars(values.dataset).pop("layout_vec").destroy()
    return matrices


def basis_at_nodes(space: Any, nodes: Any) -> Array:
    """One space's Lagrange basis at another's nodes in a cell, of shape (nodes, basis functions)."""
    element = getattr(space.finat_element, "base_element", space.finat_element).fiat_equivalent
    points = np.asarray(nodes.finat_element.dual_basis[1].points)
    (values,) = element.tabulate(0, points).values()
    return np.transpose(values)


def interpolator(expression: Expr, target: Expr) -> Callable[[], Any]:
    """Interpolate into `target` now, and return a function that does it again."""
    space = target.function_space()
    signature = (fd.inner(expression, target) * fd.dx(domain=space.mesh())).signature()
    with compiling(f"interpolate {signature}", space.comm):
        # The public `assemble` rebuilds the loops at each call, which costs more than running them.
        again = fd.get_interpolator(fd.interpolate(expression, space))._get_callable(tensor=target)
        again()
    return again  # type: ignore[no-any-return]


class RuleWithCachedRepr(QuadratureRule):
    """A copy of a rule that keeps its text. FInAT would write it anew for each comparison and each hash."""

    def __init__(self, rule: QuadratureRule) -> None:
        self.__dict__.update(vars(rule))
        # UFL signs a form with this. The text lists every point and weight, so it tells any two rules apart.
        self.ufl_signature = repr(rule)

    def __repr__(self) -> str:
        return self.ufl_signature
