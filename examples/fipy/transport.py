import fipy


def solve(cells, steps, dt, solution):
    mesh = fipy.Grid2D(nx=cells, ny=cells, dx=1 / cells, dy=1 / cells)
    centres, faces = mesh.cellCenters.value.T, mesh.faceCenters.value.T
    c = fipy.CellVariable(mesh, value=solution.value("c", centres, 0.0))
    source, wall = fipy.CellVariable(mesh), fipy.FaceVariable(mesh)
    c.constrain(wall, mesh.exteriorFaces)
    advection = fipy.CentralDifferenceConvectionTerm((1.0, -0.5))
    diffusion = fipy.DiffusionTerm(solution.parameters["diffusivity"])
    decay = fipy.ImplicitSourceTerm(solution.parameters["decay"])
    equation = fipy.TransientTerm() + advection - diffusion + decay == source
    for step in range(1, steps + 1):
        source.value = solution.source("transport", centres, step * dt)
        wall.value = solution.value("c", faces, step * dt)
        equation.solve(c, dt=dt, solver=fipy.LinearLUSolver(tolerance=1e-12))
    return {"points": centres, "weights": mesh.cellVolumes, "c": c.value}
