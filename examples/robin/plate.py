import fipy


def solve(cells, solution):
    k, alpha, h = solution.parameters["k"], solution.parameters["alpha"], 1 / cells
    mesh = fipy.Grid2D(nx=cells, ny=cells, dx=h, dy=h)
    centres, faces, cooled = mesh.cellCenters.value.T, mesh.faceCenters.value.T, mesh.facesRight
    temperature = fipy.CellVariable(mesh)
    temperature.constrain(solution.value("T", faces), mesh.exteriorFaces & ~cooled)
    # The wall lies half a cell beyond the last centre. So its flux is this share of the datum less alpha T.
    share = k / (k + alpha * h / 2) * cooled * fipy.FaceVariable(mesh, value=mesh.faceNormals, rank=1)
    gain = (share * fipy.FaceVariable(mesh, value=solution.boundary("cooled", faces))).divergence
    loss = fipy.ImplicitSourceTerm(alpha * share.divergence)
    source = fipy.CellVariable(mesh, value=solution.source("heat", centres))
    equation = loss - fipy.DiffusionTerm(k) == source + gain
    equation.solve(temperature, solver=fipy.LinearLUSolver(tolerance=1e-12))
    return {"points": centres, "weights": mesh.cellVolumes, "T": temperature.value}
