"""The finite element spaces, the data on them, and the weak forms."""
