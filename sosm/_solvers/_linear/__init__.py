"""The linear algebra of one step: cell matrices, their elimination, and factors."""
