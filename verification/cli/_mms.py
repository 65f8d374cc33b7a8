"""`sosm mms`."""

import json
import math
import sys
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from verification._exceptions import InputError, refusing
from verification.cli._guard import guarded
from verification.cli._run import StudyArgument

if TYPE_CHECKING:
    from mms import ExactSolution


def mms(
    study: StudyArgument,
    at: Annotated[
        str | None, typer.Option(metavar="X,Y[,Z]", help="Print every field here, as JSON.")
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(
            metavar="LANGUAGE",
            help="Print source text: python, ufl, c, fortran, latex, plain, muparser or fparser.",
        ),
    ] = None,
    time: Annotated[
        float | None, typer.Option(metavar="T", help="The time for --at, in a PDE.", show_default="0")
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
        # The two kinds of solution print different JSON, and only a PDE's depends on the time.
        pde = exact if isinstance(exact, mms.PdeSolution) else None
        if time is not None and (at is None or pde is None):
            raise InputError('--time applies only with --at, to a solution of kind "pde"')
        if not math.isfinite(time or 0):
            raise InputError(f"--time must be finite, not {time}")
        with refusing(mms.InputError):
            if at is None:
                text = mms.export(exact, str(to))
            elif pde:
                text = _json(pde.evaluate([_point(at, exact.dimension)], time=time or 0.0))
            else:
                text = _json(cast(mms.Solution, exact).evaluate([_point(at, exact.dimension)]))
        if pde:
            _check(pde, study)
        print(text.rstrip("\n"))


def _check(exact: "ExactSolution", study: str) -> None:
    from verification._study._exact import check_exact, weaknesses

    try:
        check_exact(exact, study)
        warnings = weaknesses(exact)
    except InputError as error:
        warnings = (f"the solution is not checked: {error}",)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _chosen_solution(study: str, index: int | None) -> "ExactSolution":
    """The solution with this place, from 1, among the distinct ones that the study sweeps."""
    from verification._study._chosen import CHOSEN, as_toml
    from verification._study._exact import exact_solution
    from verification._study._labels import flat
    from verification._study._loading import load_study

    all_settings = load_study(study, only_solution=True).settings
    rows = [flat(setting, defaults=False) for setting in all_settings]
    # The first setting with each solution, under a name made of the keys in which the solutions differ.
    settings: dict[str, Any] = {}
    for values, setting in zip(rows, all_settings, strict=True):
        differences = []
        for key, value in values.items():
            table, _, name = key.partition(".")
            if table in ("solution", "mixture") and any(row.get(key) != value for row in rows):
                differences.append(f"{name} = {value}")
        settings.setdefault(", ".join(differences) or "the defaults", setting)
    listing = "".join(f"\n  {k}: {name}" for k, name in enumerate(settings, 1))
    if (index or 1) > len(settings):
        raise InputError(f"--index: the study has only {len(settings)}:{listing}")
    if index is None and len(settings) > 1:
        print(
            f"warning: showing the first of these solutions; --index picks another:{listing}", file=sys.stderr
        )
    setting = list(settings.values())[(index or 1) - 1]
    if setting.chosen:
        print(CHOSEN, *as_toml(setting.chosen), sep="\n", file=sys.stderr)
    return exact_solution(setting)


def _point(at: str, dimension: int) -> list[float]:
    try:
        point = [float(word) for word in at.strip("()[] ").split(",")]
    except ValueError:
        point = []
    if len(point) != dimension or not all(map(math.isfinite, point)):
        wanted = "1 number" if dimension == 1 else f"{dimension} numbers with commas between them"
        raise InputError(f"--at needs {wanted}, not {at!r}")
    return point


def _json(values: Any, indent: str = "") -> str:
    """A line for each name, with its value at the one point."""
    if not isinstance(values, dict):
        return json.dumps(values[0].tolist(), default=lambda number: {"re": number.real, "im": number.imag})
    if not values:
        return "{}"
    inner = indent + "  "
    lines = [f"{inner}{json.dumps(name)}: {_json(value, inner)}" for name, value in values.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
