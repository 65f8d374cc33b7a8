"""Meshes: built-in sequences, and Gmsh files."""
