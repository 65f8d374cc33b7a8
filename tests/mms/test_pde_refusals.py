"""Bad statements of a PDE are refused, with the place and the cause."""

import pytest
from hypothesis import given, settings, strategies as st

import mms


def test_a_pole_on_the_axis_is_refused():
    solution = mms.pde_solution(
        coordinates="axisymmetric", fields={"T": "r"}, equations={"q": "laplacian(T)"}
    )
    with pytest.raises(mms.InputError, match=r"sources.q is not finite at \(r, z, t\) = \(0, 1, 0\)"):
        solution.source("q", [0, 1])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"equations": {"q": "1 + (p + u)"}},
            r"equations.q: shape mismatch: 'p \+ u' has a scalar and a vector of 2",
        ),
        ({"equations": {"q": "u*u"}}, "use dot, inner or outer"),
        ({"equations": {"q": "div(p)"}}, r"'div\(p\)' has a scalar"),
        ({"equations": {"q": "max(u, grad(u))"}}, "max acts on each component"),
        ({"equations": {"q": "grad(u)/u"}}, "needs scalars or equal shapes"),
        ({"equations": {"q": "u[2]"}}, r"'u\[2\]' has a vector of 2, but there is no such entry"),
        ({"equations": {"q": "u[-1]"}}, "an index is a whole number"),
        ({"equations": {"q": "u[0"}}, "']' is missing"),
        ({"equations": {"q": "dot(u, p)"}}, "dot needs the last index"),
        ({"equations": {"q": "inner(u, sigma)"}}, "inner needs two values of the same shape"),
        ({"equations": {"q": "cross(p, p)"}}, "cross needs two vectors"),
        ({"equations": {"q": "curl(sigma)"}}, "curl needs a vector"),
        ({"equations": {"q": "transpose(u)"}}, "transpose needs a tensor"),
        ({"equations": {"q": "if(x < 1, u, p)"}}, "need the same shape"),
        ({"equations": {"q": "if(x, 1, 2)"}}, "if takes one inequality"),
        ({"equations": {"q": "x < 1"}}, "only in a condition"),
        ({"equations": {"q": "jump(p)"}}, "only in the condition of a boundary"),
        ({"equations": {"q": "dot(u)"}}, "two arguments"),
        ({"equations": {"q": "diff(p, nu)"}}, "variables among x, y, t"),
        ({"equations": {"q": "p + mu"}}, r"equations.q: unknown name 'mu'.*character 5"),
        ({"equations": {"q": "T"}}, "unknown name 'T': names keep their letter case"),
        ({"equations": {"q": "P"}}, "did you mean p"),
        ({"equations": {"q": "z"}}, "the coordinates are x, y"),
        ({"equations": {"q": "mass"}}, "unknown name 'mass'"),
        ({"equations": {"q": "__import__('os')"}}, "unknown name '__import__'"),
        ({"equations": {"*/": "p"}}, "with letters, digits"),
        ({"fields": {"p": "sigma[0][0]"}}, "fields.p needs definitions.sigma, which uses fields.p"),
        ({"fields": {"u": "p"}}, "fields.p comes later"),
        ({"fields": {"p": "p"}}, "cannot use itself"),
        ({"fields": {"u": ["x", ["y"]]}}, "fields.u: shape mismatch"),
        (
            {"fields": {"u": ["x", "floor(y)"]}},
            r"fields.u\[1\]: unknown name 'floor'; write a value by region",
        ),
        ({"fields": {"div": "x"}}, "fields.div: this name would hide the operator div"),
        ({"fields": {"nu": "x"}}, "would hide parameters.nu"),
        ({"fields": {"a b": "x"}}, "no digit first"),
        ({"parameters": {"t": 1}}, "would hide the time"),
        ({"parameters": {"I": 1}}, "would hide the identity"),
        ({"parameters": {"k": "x"}}, "a parameter is one constant"),
        ({"equations": {"q": "laplacian(" * 5 + "p" + ")" * 5}}, "maximum of 8"),
        ({"equations": {"q": "diff(p, x, 99999999999)"}}, "from 1 to 8"),
        ({"equations": {"q": "grad(grad(grad(sigma)))"}}, "maximum is 4 indices"),
        ({"fields": {f"f{k}": 1 for k in range(200)}}, "maximum is 200"),
        ({"fields": {f"f{k}": "x+" * 900 + "x" for k in range(9)}}, "maximum of 5000"),
    ],
)
def test_a_refusal_points_to_the_place(flow, tables, message):
    with pytest.raises(mms.InputError, match=message):
        flow(**tables)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fields": {"u": ["r", "z"], "v": ["r", 0, "z"]}}, "fields.u: it has 2 entries"),
        ({"fields": {"u": [["r", 0], [0, "z"]]}}, "tensors are 3 by 3"),
        ({"fields": {"u": "grad(grad(r^2))[1]"}}, "has a θ component"),
        ({"dimension": 3}, "dimension must be 2"),
        ({"domain": [[-1, 1], [0, 1]]}, "r cannot be negative"),
        ({"domain": [[1, 2], [0, 1]], "fields": {"u": "1/(r - 1.37)"}}, r"not smooth.*\(1.37, "),
    ],
)
def test_what_does_not_suit_axisymmetric_coordinates_is_refused(options, message):
    arguments = {"coordinates": "axisymmetric", "fields": {"u": "r"}, "equations": {"q": "u"}}
    with pytest.raises(mms.InputError, match=message):
        mms.pde_solution(**arguments | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coordinates": "polar"}, "coordinates must be"),
        ({"domain": [[0, 1]]}, "for each of x, y"),
        ({"end": -1}, "end must be zero or positive"),
        ({"equations": {}}, "equations is missing"),
        ({"periodic": "t"}, "no coordinate that can be periodic"),
        ({"periodic": "x"}, "fields.u is not periodic in x"),
        (
            {"periodic": "y", "boundaries": {"lid": {"where": "y = 1", "condition": "u"}}},
            "is a periodic side",
        ),
        ({"boundaries": {"lid": {"where": "y = 1"}}}, "lid.condition is missing"),
        ({"boundaries": {"q": {"where": "y = 1", "condition": "u"}}}, "could not tell it from"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(mms.InputError, match=message):
        mms.pde_solution(**{"fields": {"u": "x"}, "equations": {"q": "u"}} | options)


WORDS = ["u", "p", "sigma", "x", "t", "I", "2", "0", *"()[]+-*/^,"]
WORDS += ["grad(", "div(", "curl(", "dot(", "cross(", "diff("]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=7).map(" ".join))
def test_any_text_is_either_derived_or_refused(text):
    try:
        solution = mms.pde_solution(
            fields={"u": ["x", "y"], "p": "1 + x", "sigma": "I"}, equations={"q": text}
        )
    except mms.InputError as error:
        assert str(error).startswith("equations.q")
    else:
        assert max(mms.self_check(solution).values()) < 1e-11
