"""`sosm audit`."""

import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from verification._exceptions import InputError
from verification.cli._guard import guarded
from verification.cli._run import FreshOption, JobsOption
from verification.cli._status import Status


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
            _audit_study(study, size, out, jobs, fresh, as_json)
        if mutants is not None:
            _mutate(mutants, seed, jobs, out, as_json, only)
        from rich import box
        from rich.console import Console
        from rich.table import Column, Table

        from verification._audit._trial import run_audit

        trials = run_audit(only or (), out, workers=jobs, fresh=fresh)
        mistakes, harmless = ([trial for trial in trials if trial.harmless == kind] for kind in (False, True))
        passed = all(trial.caught != trial.harmless for trial in trials)
        lists = {"mistakes": list(map(asdict, mistakes)), "harmless": list(map(asdict, harmless))}
        _write(out / "audit.json", as_json, passed=passed, **lists)
        if not as_json:
            table = Table(
                Column("Change", no_wrap=True), "Gate", "Caught by", "Paper's alone", box=box.SIMPLE_HEAD
            )
            for trial in trials:
                verdicts = ("passed", "FALSE ALARM") if trial.harmless else ("SURVIVED", "caught")
                alone = "caught" if trial.caught_by_paper_solution else "passed"
                table.add_row(
                    trial.name, verdicts[trial.caught], _abridged(trial.equations or trial.caught_by), alone
                )
            Console(markup=False).print(table)
            print(
                f"{'PASS' if passed else 'FAIL'}: the gate caught {sum(t.caught for t in mistakes)} of "
                f"{len(mistakes)} mistakes (the paper's solution alone, "
                f"{sum(t.caught_by_paper_solution for t in mistakes)}), and passed "
                f"{sum(not t.caught for t in harmless)} of {len(harmless)} harmless changes."
            )
        raise SystemExit(Status.PASSED if passed else Status.GATE_FAILED)


def _audit_study(
    study: str, size: float | None, out: Path, jobs: int | None, fresh: bool, as_json: bool
) -> NoReturn:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from verification._audit._own_study import audit_study

    if size is not None and not 0 < abs(size) < 1:
        raise InputError(f"--size must lie between -1 and 1, and not be 0, but is {size}")
    trials, shifts = audit_study(study, out, size, jobs, fresh)
    passed = all(each.caught and (each.named or not each.blamed) for each in trials)
    lists = {"mistakes": list(map(asdict, trials)), "shifts": list(map(asdict, shifts))}
    _write(out / "audit.json", as_json, passed=passed, harmless=[], **lists)
    if not as_json:
        table = Table("Term", "Seeded", "Gate", "Diagnosis", box=box.SIMPLE_HEAD)
        for each in trials:
            where = f" ({each.group})" * (len({trial.group for trial in trials}) > 1)
            other = f"BLAMES {each.blamed[0]}" if each.blamed else "no term"
            said = other if each.found is None else f"named, {100 * (each.found - 1):+.2g}%"
            gate = "caught" if each.caught else "SURVIVED"
            table.add_row(each.description + where, f"{100 * (each.factor - 1):+.2g}%", gate, said)
        Console(markup=False, emoji=False).print(table)
        if shifts:
            table = Table("Shift, which no claim covers", "Gate", "Cause", box=box.SIMPLE_HEAD)
            for shift in shifts:
                where = f" ({shift.group})" * (len({trial.group for trial in trials}) > 1)
                places = f"placed at {', '.join(shift.blamed)}" if shift.blamed else "none"
                gate = "caught" if shift.caught else "SURVIVED"
                table.add_row(shift.description + where, gate, "named" if shift.named else places)
            Console(markup=False, emoji=False).print(table)
        print(
            f"{'PASS' if passed else 'FAIL'}: the gate caught {sum(each.caught for each in trials)} of "
            f"{len(trials)} mistakes, and named {sum(each.named for each in trials)}."
        )
    raise SystemExit(Status.PASSED if passed else Status.GATE_FAILED)


def _write(path: Path, printed: bool, **content: object) -> None:
    from reports import write_atomically

    document = json.dumps({"format_version": 1, **content}, indent=1)
    write_atomically(path, document + "\n")
    if printed:
        print(document)


def _mutate(count: int, seed: int, jobs: int | None, out: Path, as_json: bool, only: object) -> NoReturn:
    from verification._audit._mutants import run_mutants

    if only:
        raise InputError("--only names a known mistake, and --mutants tries others; give only one")
    out.mkdir(parents=True, exist_ok=True)
    fates = run_mutants(count, seed, jobs)
    _write(out / "mutants.json", as_json, seed=seed, mutants=list(map(asdict, fates)))
    counts = Counter(fate.outcome for fate in fates)
    if not as_json:
        for fate in (fate for fate in fates if fate.outcome == "survived"):
            print(f"{fate.file}:{fate.line}\n  - {fate.before}\n  + {fate.after}")
        print(
            f"Of {count} mutants, {counts['caught']} were caught, {counts['crashed']} crashed "
            f"and {counts['survived']} survived."
        )
    raise SystemExit(Status.GATE_FAILED if counts["survived"] else Status.PASSED)


def _abridged(quantities: tuple[str, ...]) -> str:
    """The first quantities, as many as fit on a line."""
    count = max(k for k in range(len(quantities) + 1) if len(", ".join(quantities[:k])) <= 18)
    return ", ".join(quantities[:count]) + (f" +{len(quantities) - count}" if count < len(quantities) else "")
