"""Solutions of the Stokes–Onsager–Stefan–Maxwell equations."""
