"""The quick sums and products are those of SymPy."""

import sympy as sp
from hypothesis import given, settings, strategies as st

from mms._symbolic._arithmetic import product, total

x, y, t = sp.symbols("x y t")


FACTORS = st.sampled_from(
    [x, y, t, 1 / x, y**2, sp.exp(x), sp.sin(y), x + y, *map(sp.sympify, (0, 1, -1, 2.5))]
)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.lists(FACTORS, min_size=1, max_size=4), max_size=12))
def test_the_quick_products_and_sums_are_those_of_sympy(rows):
    products = [product(*row) for row in rows]
    assert products == [sp.Mul(*row) for row in rows]
    assert set(sp.Add.make_args(total(products))) == set(sp.Add.make_args(sp.Add(*products)))
