import pytest

import mms

FLOW = {
    "parameters": {"nu": 0.1},
    "fields": {"u": ["sin(x)*cos(y)*exp(-t)", "x*y^2"], "p": "cos(x + 2*y)"},
    "definitions": {"sigma": "2*nu*sym(grad(u)) - p*I"},
    "equations": {"momentum": "diff(u, t) + dot(grad(u), u) - div(sigma)", "mass": "div(u)"},
}


@pytest.fixture
def flow():
    """Makes a solution of the Navier–Stokes equations, with some entries added or replaced."""

    def solution(**changes):
        return mms.pde_solution(**{name: table | changes.get(name, {}) for name, table in FLOW.items()})

    return solution
