"""Solve a hydrogen flame on a burner with Cantera, on four grids, and save what Cantera computes."""

from pathlib import Path

import cantera
import numpy as np

TRANSPORT = "multicomponent"

gas = cantera.Solution("h2o2.yaml")
for intervals in (100, 200, 400, 800):
    gas.TPX = 373.0, 0.05 * cantera.one_atm, "H2:1.5, O2:1, AR:6.9, N2:0.1"
    grid = 0.05 * np.sinh(2 * np.linspace(0, 1, intervals + 1)) / np.sinh(2)
    flame = cantera.BurnerFlame(gas, grid=grid)
    flame.burner.mdot = 0.06
    flame.flame.set_steady_tolerances(default=(1e-8, 1e-14))
    for model in ("mixture-averaged", TRANSPORT):
        flame.transport_model = model
        flame.solve(loglevel=0, refine_grid=False)
    states = flame.to_array()
    np.savez(
        Path(__file__).with_name(f"flame-{intervals}.npz"),
        points=grid,
        T=states.T,
        X=states.X,
        rho=states.density,
        k=states.thermal_conductivity,
        D=states.binary_diff_coeffs,
        cp=states.partial_molar_cp,
        production=states.net_production_rates,
        heat_release=states.heat_release_rate,
    )
