"""What is to be solved, as plain records that need no Firedrake."""
