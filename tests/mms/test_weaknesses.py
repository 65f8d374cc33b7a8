"""The warnings about terms that a solution does not verify."""

import pytest

import mms


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"fields": {"u": ["sin(x)*y", "x*y^2"]}}, ["equations.momentum: the term 'diff(u, t)' vanishes"]),
        ({"fields": {"p": 3}}, ["the term 'p*I' of definitions.sigma vanishes"]),
        ({"parameters": {"nu": 1e-7}}, ["the term '2*nu*sym(grad(u))' of definitions.sigma is only 2e-07"]),
        ({"equations": {"q": "-nu*laplacian(exp(x)*sin(y))"}}, ["equations.q: the term '-nu*laplacian("]),
        ({"equations": {"q": "div((1 + 1e-5*p)*grad(p))"}}, ["the term '1e-5*p' is only"]),
        (
            {"equations": {"q": "diff(p, t) + laplacian(x)"}},
            ["'diff(p, t)' vanishes", "'laplacian(x)' vanishes"],
        ),
        ({"equations": {"q": "diff(p, t) - laplacian(x^2)"}}, ["'diff(p, t)' vanishes"]),
        ({"fields": {"p": "log(x)"}}, ["fields.p is not smooth on the domain"]),
        ({"fields": {"u": "curl(sin(x + t)*cos(2*y)*y)"}}, []),
        ({"equations": {"q": "diff(exp(-t)*sin(x), t) - laplacian(exp(-t)*sin(x))"}}, []),
    ],
)
def test_a_term_that_verifies_nothing_is_named(flow, tables, expected):
    found = mms.weaknesses(flow(**tables))
    for part, text in zip(expected, found, strict=True):
        assert part in text
