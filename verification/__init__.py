"""Run convergence studies, from Python, from pytest or from the command line.

Names load on first use, so that the command line and the pytest plugin start fast.
"""

import lazy_loader

# The public names are listed once, in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
