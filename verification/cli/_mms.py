"""`sosm mms`."""

import json
import math
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from verification._exceptions import InputError
from verification.cli._guard import guarded
from verification.cli._run import StudyArgument

if TYPE_CHECKING:
    from mms import Solution


def mms(
    study: StudyArgument,
    at: Annotated[
        str | None, typer.Option(metavar="X,Y[,Z]", help="Print every field here, as JSON.")
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(metavar="LANGUAGE", help="Print source text: python, ufl, c, fortran or latex."),
    ] = None,
    index: Annotated[
        int | None, typer.Option(min=1, help="Which solution, if the study sweeps several.")
    ] = None,
) -> None:
    """Evaluate or export a study's exact fields and sources."""
    with guarded():
        import mms

        if (at is None) == (to is None):
            raise InputError("give either --at X,Y[,Z] or --to LANGUAGE")
        exact = _chosen_solution(study, index)
        try:
            print(
                _values(exact, at) if at is not None else mms.export(exact, (to or "").lower()).rstrip("\n")
            )
        except mms.InputError as error:
            raise InputError(str(error)) from error


def _chosen_solution(study: str, index: int | None) -> "Solution":
    from verification._study._exact import exact_solution
    from verification._study._labels import flat
    from verification._study._loading import load_study

    settings: dict[str, Any] = {}
    for setting in load_study(study).settings:
        values = flat(setting, defaults=False).items()
        own = (
            f"{key.partition('.')[2]} = {v}" for key, v in values if key.startswith(("solution.", "mixture."))
        )
        settings.setdefault(", ".join(own), setting)
    listing = "".join(f"\n  {k}: {name}" for k, name in enumerate(settings, 1))
    if (index or 1) > len(settings):
        raise InputError(f"--index: the study has only {len(settings)}:{listing}")
    if index is None and len(settings) > 1:
        print(
            f"warning: showing the first of these solutions; --index picks another:{listing}", file=sys.stderr
        )
    return exact_solution(list(settings.values())[(index or 1) - 1])


def _values(exact: "Solution", at: str) -> str:
    import numpy as np

    try:
        point = [float(word) for word in at.strip("()[] ").split(",")]
    except ValueError:
        point = []
    if len(point) != exact.dimension or not all(map(math.isfinite, point)):
        raise InputError(f"--at needs {exact.dimension} numbers with commas between them, not {at!r}")
    with np.errstate(all="ignore"):
        values = exact.evaluate([point])
    for name, value in values.items():
        if not np.all(np.isfinite(value)):
            raise InputError(
                f"--at: {name} is not finite at {point}, which lies outside the solution's domain"
            )
    lines = (f"  {json.dumps(name)}: {json.dumps(value[0].tolist())}" for name, value in values.items())
    return "{\n" + ",\n".join(lines) + "\n}"
