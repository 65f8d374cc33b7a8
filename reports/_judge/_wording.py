"""The phrases that the judge's modules share. Most depend on what a series refines."""

from typing import NamedTuple

FIND_STALL = (
    "The solver converges to something else: check the sources, boundary data and free constants. "
    "If the error is at the solver's tolerance, tighten that."
)


class Wording(NamedTuple):
    symbol: str
    refine: str
    too_coarse: str
    erratic: str
    tighten: str
    harder: str


_TIGHTEN = "Tighten the solver's tolerances, or use {} or a solution that is harder to resolve."
WORDING = {
    "space": Wording(
        symbol="h",
        refine="Add a finer mesh",
        too_coarse="The meshes are too coarse",
        erratic="Refine by a larger factor, use nested meshes, or add a finer one.",
        tighten=_TIGHTEN.format("coarser meshes"),
        harder="Choose a solution that the discrete space cannot hold",
    ),
    "time": Wording(
        symbol="dt",
        refine="Add a smaller time step",
        too_coarse="The time steps are too large",
        erratic="Refine by a larger factor, or add a finer one.",
        tighten=_TIGHTEN.format("larger time steps"),
        harder="Choose a solution that the time stepper cannot follow exactly",
    ),
}
