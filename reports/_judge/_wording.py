"""The phrases of the judge that depend on what a series refines."""

from typing import NamedTuple


class Wording(NamedTuple):
    size: str
    refine: str
    too_coarse: str
    erratic: str
    tighten: str
    harder: str


_TIGHTEN = "Tighten the solver's tolerances, or use {} or a solution that is harder to resolve."
WORDING = {
    "space": Wording(
        size="h",
        refine="Add a finer mesh",
        too_coarse="The meshes are too coarse",
        erratic="Refine by a larger factor, use nested meshes, or add a finer one.",
        tighten=_TIGHTEN.format("coarser meshes"),
        harder="Choose a solution that the discrete space cannot hold",
    ),
    "time": Wording(
        size="dt",
        refine="Add a smaller time step",
        too_coarse="The time steps are too large",
        erratic="Refine by a larger factor, or add a finer one.",
        tighten=_TIGHTEN.format("larger time steps"),
        harder="Choose a solution that the time stepper cannot follow exactly",
    ),
}
