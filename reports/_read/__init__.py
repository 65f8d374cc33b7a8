"""Read anyone's convergence table: bytes → text → rows of cells → columns → series."""
