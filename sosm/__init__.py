"""Solve the Stokes-Onsager-Stefan-Maxwell equations with Firedrake.

Names load on first use, so that mixtures, materials and families work where Firedrake is absent.
"""

import lazy_loader

# The public names are listed once, in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
