import numpy as np
import pytest

from reports import assert_order


def test_assert_order_shows_the_rate_table():
    h = np.array([0.25, 0.125, 0.0625, 0.03125])
    assert assert_order(h, h**2, 2).rate == pytest.approx(2)
    with pytest.raises(AssertionError, match=r"(?s)1\.00 short of the expected order 3.*1\.562e-02 +2\.00"):
        assert_order(h, h**2, 3)
    with pytest.raises(AssertionError, match="three levels"):
        assert_order(h[:2], h[:2] ** 2, 2)
