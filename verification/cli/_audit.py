"""`sosm audit`."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from verification._exceptions import InputError
from verification.cli._guard import guarded
from verification.cli._run import FreshOption, JobsOption
from verification.cli._status import Status

if TYPE_CHECKING:
    from verification._audit._own_study import TermTrial
    from verification._audit._shifts import ShiftTrial
    from verification._audit._trial import Trial

_CAUGHT_BY_WIDTH = 18
"""The characters that the table has for the names of what caught a mistake."""


def audit(
    study: Annotated[
        str | None, typer.Argument(metavar="[STUDY]", help="Audit this study of your own solver instead.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Seed only this change; repeatable.")
    ] = None,
    size: Annotated[
        float | None,
        typer.Option(
            metavar="E", help="With STUDY, the relative mistake.", show_default="twice the sensitivity"
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="The results folder.")] = Path("build/audit"),
    jobs: JobsOption = None,
    fresh: FreshOption = False,
    mutants: Annotated[
        int | None, typer.Option(min=1, help="Instead, try this many mechanical mutations of the source.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Selects the mutants.")] = 0,
) -> None:
    """Seed known mistakes into the solver, one at a time, and show which ones the gate catches."""
    with guarded():
        if study is None and size is not None:
            raise InputError("--size applies only with a STUDY")
        if study is not None:
            if only or mutants:
                raise InputError("--only and --mutants change the built-in solver; leave out STUDY")
            passed = _audit_study(study, size, out, jobs, fresh, as_json)
        elif mutants is not None:
            if only:
                raise InputError("--only names a known mistake, and --mutants tries others; give only one")
            passed = _audit_mutants(mutants, seed, jobs, out, as_json)
        else:
            passed = _audit_built_in(only or [], out, jobs, fresh, as_json)
        raise SystemExit(Status.PASSED if passed else Status.GATE_FAILED)


def _audit_built_in(names: list[str], out: Path, jobs: int | None, fresh: bool, as_json: bool) -> bool:
    from verification._audit._trial import run_audit

    trials = run_audit(names, out, workers=jobs, fresh=fresh)
    mistakes = [trial for trial in trials if not trial.harmless]
    harmless = [trial for trial in trials if trial.harmless]
    caught = sum(trial.caught for trial in mistakes)
    let_pass = sum(not trial.caught for trial in harmless)
    passed = caught == len(mistakes) and let_pass == len(harmless)
    _write(out / "audit.json", as_json, passed=passed, mistakes=mistakes, harmless=harmless)
    if not as_json:
        _print_changes(trials)
        by_paper = sum(trial.caught_by_paper_solution for trial in mistakes)
        print(
            f"{'PASS' if passed else 'FAIL'}: the gate caught {caught} of {len(mistakes)} mistakes "
            f"(the paper's solution alone, {by_paper}), "
            f"and passed {let_pass} of {len(harmless)} harmless changes."
        )
    return passed


def _print_changes(trials: Sequence["Trial"]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(Column("Change", no_wrap=True), "Gate", "Caught by", "Paper's alone", box=box.SIMPLE_HEAD)
    for trial in trials:
        if trial.harmless:
            gate = "FALSE ALARM" if trial.caught else "passed"
        else:
            gate = "caught" if trial.caught else "SURVIVED"
        alone = "caught" if trial.caught_by_paper_solution else "passed"
        table.add_row(trial.name, gate, _abridged(trial.equations or trial.caught_by), alone)
    Console(markup=False).print(table)


def _audit_study(
    study: str, size: float | None, out: Path, jobs: int | None, fresh: bool, as_json: bool
) -> bool:
    from verification._audit._own_study import audit_study

    if size is not None and not 0 < abs(size) < 1:
        raise InputError(f"--size must lie between -1 and 1, and not be 0, but is {size}")
    trials, shifts = audit_study(study, out, size, jobs, fresh)
    wrongly_blamed = any(trial.blamed and not trial.named for trial in trials)
    caught = sum(trial.caught for trial in trials)
    passed = caught == len(trials) and not wrongly_blamed
    _write(out / "audit.json", as_json, passed=passed, harmless=[], mistakes=trials, shifts=shifts)
    if not as_json:
        _print_terms_and_shifts(trials, shifts)
        print(
            f"{'PASS' if passed else 'FAIL'}: the gate caught {caught} of {len(trials)} mistakes, "
            f"and named {sum(trial.named for trial in trials)}."
        )
    return passed


def _print_terms_and_shifts(trials: Sequence["TermTrial"], shifts: Sequence["ShiftTrial"]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    several_groups = len({trial.group for trial in trials}) > 1

    def title(trial: "TermTrial | ShiftTrial") -> str:
        return f"{trial.description} ({trial.group})" if several_groups else trial.description

    console = Console(markup=False, emoji=False)
    table = Table("Term", "Seeded", "Gate", "Diagnosis", box=box.SIMPLE_HEAD)
    for trial in trials:
        if trial.found is not None:
            diagnosis = f"named, {100 * (trial.found - 1):+.2g}%"
        elif trial.blamed:
            diagnosis = f"BLAMES {trial.blamed[0]}"
        else:
            diagnosis = "no term"
        gate = "caught" if trial.caught else "SURVIVED"
        table.add_row(title(trial), f"{100 * (trial.factor - 1):+.2g}%", gate, diagnosis)
    console.print(table)
    if shifts:
        table = Table("Shift, which no claim covers", "Gate", "Cause", box=box.SIMPLE_HEAD)
        for shift in shifts:
            places = f"placed at {', '.join(shift.blamed)}" if shift.blamed else "none"
            gate = "caught" if shift.caught else "SURVIVED"
            table.add_row(title(shift), gate, "named" if shift.named else places)
        console.print(table)


def _write(path: Path, printed: bool, **content: object) -> None:
    from reports import write_atomically

    document = json.dumps({"format_version": 1, **content}, indent=1, default=asdict)
    write_atomically(path, document + "\n")
    if printed:
        print(document)


def _audit_mutants(count: int, seed: int, jobs: int | None, out: Path, as_json: bool) -> bool:
    from verification._audit._mutants import run_mutants

    out.mkdir(parents=True, exist_ok=True)
    fates = run_mutants(count, seed, jobs)
    _write(out / "mutants.json", as_json, seed=seed, mutants=fates)
    counts = Counter(fate.outcome for fate in fates)
    if not as_json:
        for fate in fates:
            if fate.outcome == "survived":
                print(f"{fate.file}:{fate.line}\n  - {fate.before}\n  + {fate.after}")
        print(
            f"Of {count} mutants, {counts['caught']} were caught, {counts['crashed']} crashed "
            f"and {counts['survived']} survived."
        )
    return counts["survived"] == 0


def _abridged(quantities: tuple[str, ...]) -> str:
    """The first quantities, as many as fit on a line."""
    count = len(quantities)
    while len(", ".join(quantities[:count])) > _CAUGHT_BY_WIDTH:
        count -= 1
    text = ", ".join(quantities[:count])
    if count < len(quantities):
        text += f" +{len(quantities) - count}"
    return text
