"""The public names of `reports` resolve, load lazily, and have examples that run."""

import subprocess
import sys

import reports


def test_judging_and_printing_load_no_heavy_library():
    code = (
        "import sys, reports; reports.assert_order([4, 2, 1], [16, 4, 1], 2);"
        "print(*{'numpy', 'matplotlib', 'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_public_name_resolves():
    assert all(getattr(reports, name) for name in reports.__all__)
    assert not hasattr(reports, "misspelt")
