"""Manufactured solutions of the Stokes–Onsager–Stefan–Maxwell equations, for any mixture, and of any PDE."""

import lazy_loader

# The public names are listed once, in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
