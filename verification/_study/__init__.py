"""Study files: their schema, the sweep that they describe, and the checks made before anything is solved."""
