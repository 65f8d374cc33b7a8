"""`sosm run` and `sosm report`."""

import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from verification.cli._guard import guarded
from verification.cli._status import conclusion

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A built-in name, such as paper, or a TOML file.")
]
JobsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Solves at once.", show_default="all cores")
]
FreshOption = Annotated[bool, typer.Option("--fresh", help="Solve everything again.")]
VerboseOption = Annotated[bool, typer.Option("--verbose", "-v", help="Print every solve and every table.")]


def run(
    studies: Annotated[
        list[str],
        typer.Argument(
            metavar="STUDY...", help="Built-in names, such as paper, or TOML files. They share the cores."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The results folder. Several studies each get a folder in it.",
            show_default="build/NAME",
        ),
    ] = None,
    jobs: JobsOption = None,
    ranks: Annotated[int, typer.Option(metavar="N", min=1, max=4096, help="MPI ranks for each solve.")] = 1,
    fresh: FreshOption = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Gate the errors' sizes against this file.")
    ] = None,
    update_baseline: Annotated[
        bool, typer.Option("--update-baseline", help="Accept the errors as the baseline, if the rates pass.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep what another solver finished in an interrupted run.")
    ] = False,
    verbose: VerboseOption = False,
    suite: Annotated[
        bool,
        typer.Option(
            "--suite", help="Treat even one study as one of several: its own folder, and a summary."
        ),
    ] = False,
    show: Annotated[bool, typer.Option("--show", help="Print a built-in study, to copy and edit.")] = False,
) -> None:
    """Solve studies on refined meshes, fit their rates, gate on them and write the reports."""
    with guarded(), ExitStack() as stack:
        from verification._sweep._launch import Process

        # A first worker loads its libraries while this process loads its own.
        started = None
        if not show and not scheduler and ranks == 1:
            started = stack.enter_context(closing(Process()))

        from verification._run import Options, run_in, withdraw_verdict
        from verification._study._loading import BUILT_IN
        from verification._sweep._pool import Pool
        from verification._toml import built_in_text
        from verification.cli._suite import run_suite, suite_folder

        if show:
            print("\n".join(built_in_text(study, BUILT_IN) for study in studies), end="")
            return
        suite = suite or len(studies) > 1
        for study in studies:
            withdraw_verdict(study, suite_folder(out or Path("build"), study) if suite else out)
        options = Options(ranks, scheduler, fresh, resume, baseline, update_baseline, verbose)
        pool = stack.enter_context(closing(Pool(jobs, started)))
        try:
            if suite:
                raise SystemExit(run_suite(pool, studies, out or Path("build"), options))
            result = run_in(pool, studies[0], out, options)
        except KeyboardInterrupt:
            print("interrupted; finished solves are kept, and --resume does the rest", file=sys.stderr)
            raise
        folder = out or result.folder.relative_to(Path.cwd())
        raise SystemExit(conclusion(result.assessment, result.broken, folder, verbose))


def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `sosm run` wrote.")],
    verbose: VerboseOption = False,
) -> None:
    """Rebuild the verdicts, tables and figures from stored results."""
    with guarded():
        from verification._gate._listing import first_few
        from verification._report import publish
        from verification._sweep._store import Store

        store = Store(directory)
        # A folder without results is refused before a lock is made in it.
        store.manifest()
        with store.lock:
            manifest = store.manifest()
            changed = manifest.changes()
            if changed:
                verb = "have" if len(changed) > 1 else "has"
                note = (
                    f"{first_few(changed, 3)} {verb} changed since these results were computed; "
                    "`sosm run` checks the study as it is now."
                )
                print(f"warning: {note}", file=sys.stderr)
                manifest = manifest.model_copy(update={"notes": [*manifest.notes, note]})
            judged = publish(manifest, store.outcomes(manifest), store)
        raise SystemExit(conclusion(judged.assessment, judged.broken, directory, verbose))
