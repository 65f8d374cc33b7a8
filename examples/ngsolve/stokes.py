import ngsolve as ng
import numpy as np

import mms


def solve(cells, solution):
    def exact(name):
        texts = np.ravel(mms.expression(solution, name, "python"))
        return ng.CF(tuple(eval(text, dict(vars(ng))) for text in texts))

    mesh, known = ng.Mesh(ng.unit_square.GenerateMesh(maxh=1 / cells)), solution.parameters
    space = ng.VectorH1(mesh, order=2, dirichlet=".*") * ng.H1(mesh, order=1) * ng.NumberSpace(mesh)
    (u, p, a), (v, q, b), found = *space.TnT(), ng.GridFunction(space)
    drag = known["friction"] * u * v + known["viscosity"] * ng.InnerProduct(ng.Grad(u), ng.Grad(v))
    form = (drag - p * ng.div(v) + ng.div(u) * q + a * q + p * b) * ng.dx
    load = (exact("sources.momentum") * v + exact("sources.mass") * q) * ng.dx(bonus_intorder=4)
    velocity, pressure, _ = found.components
    velocity.Set(exact("fields.u"), ng.BND)
    ng.solvers.BVP(ng.BilinearForm(form).Assemble(), ng.LinearForm(load).Assemble(), found, inverse="umfpack")
    rule = ng.IntegrationRule(ng.TRIG, 6)
    at = mesh.MapToAllElements(rule, ng.VOL)
    weights = 2 * np.outer(ng.Integrate(1, mesh, element_wise=True), rule.weights).ravel()
    return {"points": ng.CF((ng.x, ng.y))(at), "weights": weights, "u": velocity(at), "p": pressure(at)}
