"""The nonlinear iterations, and the inf-sup constant."""
