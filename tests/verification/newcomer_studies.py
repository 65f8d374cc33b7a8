"""For each right solver, the study that a newcomer would write: four usual levels, and no `max_cells`."""

import copy
from functools import partial

import newcomer_solvers as solvers

LINE = {
    "dimension": 1,
    "fields": {"u": "1 + sin(3*x) + x^2"},
    "definitions": {"k": "1 + x^2/2"},
    "equations": {"e": "u - div(k*grad(u))"},
}
PLAIN_LINE = LINE | {"definitions": {}, "equations": {"e": "u - diff(u, x, 2)"}}
CIRCLE = PLAIN_LINE | {"periodic": ["x"], "fields": {"u": "exp(sin(2*pi*x))"}}
ADVECTED = LINE | {"equations": {"e": "u - div(k*grad(u)) + 5*diff(u, x)"}}
LAYERS = LINE | {
    "fields": {"u": "if(x < 0.5, sin(3*x - 1.5), sin(3*x - 1.5)/10 + (x - 0.5)^2)"},
    "definitions": {"k": "if(x < 0.5, 1, 10)"},
    "boundaries": {
        "joint": {"where": "x < 0.5", "condition": ["jump(u)", "jump(dot(k*grad(u), n))"], "zero": True}
    },
}
WAVES = PLAIN_LINE | {"fields": {"u": "exp(3j*x)*(1 + x)"}, "equations": {"e": "-diff(u, x, 2) - 4*u + 3j*u"}}
BALL = PLAIN_LINE | {
    "coordinates": "spherical",
    "fields": {"u": "cos(2*r)"},
    "equations": {"e": "u - laplacian(u)"},
}
SQUARE = LINE | {"dimension": 2, "fields": {"u": "sin(pi*x)*cos(2*y) + x*y"}}
CUBE = SQUARE | {"dimension": 3, "fields": {"u": "sin(pi*x)*cos(2*y)*exp(z)"}}
DISC = SQUARE | {"domain": [[-1, 1], [-1, 1]]}
POISSON = {"definitions": {}, "equations": {"e": "-laplacian(u)"}}
TWO_PLATES = SQUARE | LAYERS | {"dimension": 2, "fields": {"u": f"cos(2*y)*{LAYERS['fields']['u']}"}}
EDDY = SQUARE | {"fields": {"u": "exp(2j*x)*cos(2*y)"}, "equations": {"e": "5j*u - div(k*grad(u))"}}
SOLID = {
    "fields": {"u": ["sin(2*x)*cos(y)", "exp(x - y)"]},
    "definitions": {"stress": "grad(u) + transpose(grad(u)) + 3*div(u)*I"},
    "equations": {"e": "-div(stress)"},
}
CAVITY = {
    "fields": {"u": ["sin(pi*x)^2*sin(2*pi*y)", "-sin(2*pi*x)*sin(pi*y)^2"], "p": "cos(pi*x)*sin(2*y)"},
    "equations": {"momentum": "grad(p) - laplacian(u)", "mass": "div(u)"},
    "boundaries": {
        side.replace(" = ", " "): {"where": side, "condition": "u", "zero": True}
        for side in ("x = 0", "x = 1", "y = 0", "y = 1")
    },
}
HEAT = CIRCLE | {
    "parameters": {"D": 0.1},
    "fields": {"u": "exp(sin(2*pi*x))*cos(3*t)"},
    "equations": {"e": "diff(u, t) - D*diff(u, x, 2)"},
}
ROD = HEAT | {"periodic": [], "fields": {"u": "sin(2*x + 1)*cos(3*t)"}}
QUANTUM = HEAT | {
    "fields": {"u": "exp(sin(2*pi*x) + 3j*t)"},
    "equations": {"e": "diff(u, t) - 1j*D*diff(u, x, 2)"},
}
PHASES = HEAT | {"equations": {"e": "diff(u, t) - D*diff(u, x, 2) - u + u^3"}}
TRANSPORT = CIRCLE | {"fields": {"u": "2 + sin(2*pi*x - t)"}, "equations": {"e": "diff(u, t) + diff(u, x)"}}
STRING = TRANSPORT | {"definitions": {"v": "diff(u, t)"}, "equations": {"e": "diff(u, t, 2) - diff(u, x, 2)"}}
DECAY = {
    "parameters": {"k": 0.5},
    "fields": {"u": "1 + sin(3*t)/2"},
    "equations": {"e": "diff(u, t) + k*(1 + t)*u^2"},
}
STIFF = DECAY | {"parameters": {"k": 1000}, "equations": {"e": "diff(u, t) + k*u"}}
SWING = {
    "fields": DECAY["fields"],
    "definitions": {"v": "diff(u, t)"},
    "equations": {"e": "diff(u, t, 2) + sin(u)"},
}

CELLS, STEPS = [8, 16, 32, 64], [10, 20, 40, 80]
FINE, COARSE, SOLID_CELLS = [16, 32, 64, 128], [4, 8, 16, 32], [3, 6, 12, 24]
DEGREES = [8, 12, 16, 24, 32]


def steady(solution, solver, order, cells=CELLS, **options):
    return {
        "solution": {"kind": "pde", **solution},
        "solver": {"callable": partial(solver, **options)},
        "mesh": {"cells": cells},
        "gate": {"expect": order if isinstance(order, dict) else {"u": order}},
    }


def timed(solution, solver, order, order_in_time, cells=FINE, **options):
    study = steady(solution, solver, order, cells, **options)
    study["gate"]["expect_time"] = {"u": order_in_time}
    return study | {"time": {"steps": STEPS, "end": 0.5}}


def paired(solution, solver, order, steps, **options):
    return steady(solution, solver, order, FINE, **options) | {
        "time": {"steps": steps, "end": 0.4, "paired": True}
    }


def adaptive(order, cells=FINE, **options):
    return steady(HEAT, solvers.own_steps, order, cells, **options) | {"time": {"end": 0.5}}


def ode(solution, solver, order, **options):
    return {
        "solution": {"kind": "pde", **solution},
        "solver": {"callable": partial(solver, **options)},
        "time": {"steps": STEPS},
        "gate": {"expect_time": {"u": order}},
    }


def with_wall(condition, **more):
    return LINE | {"boundaries": {"wall": {"where": "x = 1", "condition": condition, **more}}}


def flow(order, velocity, pressure, shape="Tri"):
    study = steady(CAVITY, solvers.stokes, order, COARSE, velocity=velocity, pressure=pressure, shape=shape)
    return study | {"norms": {"remove_mean": ["p"]}}


def with_options(name, **options):
    """One of the studies, with further keywords for its solver."""
    study = STUDIES[name]
    return study | {"solver": {"callable": partial(study["solver"]["callable"], **options)}}


def with_auto(study):
    """The same study, with fields that are left to us."""
    solution = copy.deepcopy(study["solution"])
    solution["fields"] = dict.fromkeys(solution["fields"], "auto")
    if "mass" in solution["equations"]:
        solution["fields"]["u"] = {"divergence_free": True}
    return study | {"solution": solution}


INSULATED = with_wall("dot(grad(u), n)", zero=True) | {"fields": {"u": "cos(pi*x) + (x - 1)^2"}}
ORDINARY = {
    "differences": steady(LINE, solvers.differences, 2),
    "central advection": steady(ADVECTED, solvers.differences, 2, speed=5.0),
    "upwind advection": steady(ADVECTED, solvers.differences, 1, FINE, speed=5.0, upwind=True),
    "volumes": steady(LINE, solvers.volumes, 2),
    "flux wall": steady(with_wall("dot(k*grad(u), n)"), solvers.volumes, 2, right="flux"),
    "Robin wall": steady(with_wall("dot(k*grad(u), n) + 2*u"), solvers.volumes, 2, right="robin"),
    "insulated wall": steady(INSULATED, solvers.volumes, 2, right="insulated"),
    "two layers": steady(LAYERS, solvers.volumes, 2, layers=True),
    "periodic differences": steady(CIRCLE, solvers.periodic_stencil, 2, FINE, accuracy=2),
    "Newton": steady(PLAIN_LINE | {"equations": {"e": "u^3 - diff(u, x, 2)"}}, solvers.newton, 2),
    "Helmholtz": steady(WAVES, solvers.helmholtz, 2),
    "sphere": steady(BALL, solvers.sphere, 2),
    "five points": steady(SQUARE | POISSON, solvers.five_points, 2),
    "conjugate gradients": steady(SQUARE | POISSON, solvers.five_points, 2, tolerance=1e-10),
    "seven points": steady(CUBE | POISSON, solvers.five_points, 2, COARSE, tolerance=1e-11),
    "P1 on a line": steady(LINE, solvers.elements, 2, element="LineP1", shape="Line"),
    "P2 on a line": steady(LINE, solvers.elements, 3, element="LineP2", shape="Line"),
    "P1": steady(SQUARE, solvers.elements, 2, element="TriP1"),
    "P2": steady(SQUARE, solvers.elements, 3, COARSE, element="TriP2"),
    "Q1": steady(SQUARE, solvers.elements, 2, element="Quad1", shape="Quad"),
    "Q2": steady(SQUARE, solvers.elements, 3, COARSE, element="Quad2", shape="Quad"),
    "Crouzeix–Raviart": steady(SQUARE, solvers.elements, 2, element="TriCR"),
    "P1 in a disc": steady(DISC, solvers.elements, 2, element="TriP1", shape="disc"),
    "tetrahedra": steady(CUBE, solvers.elements, 2, [4, 8, 12, 16], element="TetP1", shape="Tet"),
    "two plates": steady(TWO_PLATES, solvers.elements, 2, element="TriP1", layers=True),
    "eddy currents": steady(EDDY, solvers.elements, 2, element="TriP1", shift=5j),
    "elasticity, P1": steady(SOLID, solvers.elasticity, 2, element="TriP1"),
    "elasticity, P2": steady(SOLID, solvers.elasticity, 3, COARSE, element="TriP2"),
    "Taylor–Hood": flow({"u": 3, "p": 2}, "TriP2", "TriP1"),
    "MINI": flow({"u": 2, "p": 1}, "TriMini", "TriP1"),
    "backward Euler": timed(HEAT, solvers.theta, 2, 1, weight=1.0),
    "Crank–Nicolson": timed(HEAT, solvers.theta, 2, 2),
    "Crank–Nicolson between walls": timed(ROD, solvers.heat_between_walls, 2, 2, scheme="trapezoid"),
    "BDF2 between walls": timed(ROD, solvers.heat_between_walls, 2, 2, scheme="bdf2"),
    "Schrödinger": timed(QUANTUM, solvers.theta, 2, 2),
    "Allen–Cahn": timed(PHASES, solvers.allen_cahn, 2, 1),
    "forward Euler": paired(HEAT, solvers.theta, 2, [25, 100, 400, 1600], weight=0.0),
    "upwind transport": paired(TRANSPORT, solvers.advection, 1, STEPS, accuracy=1),
    "leapfrog": paired(STRING, solvers.leapfrog, 2, STEPS),
    "Euler": ode(DECAY, solvers.runge_kutta, 1, method="euler"),
    "Heun": ode(DECAY, solvers.runge_kutta, 2, method="heun"),
    "Kutta": ode(DECAY, solvers.runge_kutta, 3, method="kutta"),
    "classic Runge–Kutta": ode(DECAY, solvers.runge_kutta, 4, method="classic"),
    "Verlet": ode(SWING, solvers.pendulum, 2),
}
HARD = {
    "Fourier": steady(CIRCLE, solvers.periodic_stencil, "exponential"),
    "Fourier, as order 4": steady(CIRCLE, solvers.periodic_stencil, 4),
    "Chebyshev": steady(LINE, solvers.chebyshev, "exponential", [4, 8, 16, 32]),
    "Chebyshev in a square": steady(
        SQUARE | POISSON, solvers.chebyshev_square, "exponential", [4, 8, 12, 16, 24]
    ),
    "Fourier with Crank–Nicolson": timed(HEAT, solvers.theta, "exponential", 2, DEGREES, spectral=True),
    "Numerov": steady(PLAIN_LINE, solvers.numerov, 4),
    "order 4": steady(CIRCLE, solvers.periodic_stencil, 4, FINE, accuracy=4),
    "order 6": steady(CIRCLE, solvers.periodic_stencil, 6, FINE, accuracy=6),
    "order 8": steady(CIRCLE, solvers.periodic_stencil, 8, FINE, accuracy=8),
    "P3": steady(SQUARE, solvers.elements, 4, COARSE, element="TriP3"),
    "P4": steady(SQUARE, solvers.elements, 5, [2, 4, 8, 16], element="TriP4"),
    "upwind of order 3": paired(TRANSPORT, solvers.advection, 3, STEPS, accuracy=3),
    "Butcher's order 5": ode(DECAY, solvers.runge_kutta, 5, method="butcher"),
    "stiff, backward Euler": ode(STIFF, solvers.stiff, 1, scheme="euler"),
    "stiff, BDF2": ode(STIFF, solvers.stiff, 2, scheme="bdf2"),
    "LSODA": adaptive(2),
    "Radau": adaptive(2, method="Radau", tolerance=1e-6),
    "Dormand–Prince": adaptive(2, CELLS, method="RK45", tolerance=1e-6),
    "Fourier with LSODA": adaptive("exponential", DEGREES, spectral=True, tolerance=1e-12),
    "graded differences": steady(LINE, solvers.differences, 2, stretch=2.0),
    "graded volumes": steady(LINE, solvers.volumes, 2, growth=4.0),
    "graded triangles": steady(SQUARE, solvers.elements, 2, element="TriP1", shape="graded"),
    "single precision": steady(LINE, solvers.differences, 2, [8, 16, 32, 64, 128], precision="float32"),
    "single precision in a square": steady(
        SQUARE | POISSON, solvers.five_points, 2, FINE, precision="float32"
    ),
}
STUDIES = ORDINARY | HARD
