"""`sosm run` and `sosm report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from verification.cli._guard import guarded
from verification.cli._status import Status

if TYPE_CHECKING:
    from reports import Assessment

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A built-in name, such as paper, or a TOML file.")
]
JobsOption = Annotated[int | None, typer.Option(min=1, help="Solves at once.", show_default="all cores")]
FreshOption = Annotated[bool, typer.Option("--fresh", help="Solve everything again.")]
VerboseOption = Annotated[bool, typer.Option("--verbose", "-v", help="Print every solve and every table.")]


def run(
    study: StudyArgument,
    out: Annotated[Path | None, typer.Option(help="The results folder.", show_default="build/NAME")] = None,
    jobs: JobsOption = None,
    ranks: Annotated[int, typer.Option(min=1, max=4096, help="MPI ranks for each solve.")] = 1,
    fresh: FreshOption = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
    ] = None,
    baseline: Annotated[Path | None, typer.Option(help="Gate the errors' sizes against this file.")] = None,
    update_baseline: Annotated[
        bool, typer.Option("--update-baseline", help="Accept the errors as the baseline, if the rates pass.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep what another solver finished in an interrupted run.")
    ] = False,
    verbose: VerboseOption = False,
    show: Annotated[bool, typer.Option("--show", help="Print a built-in study, to copy and edit.")] = False,
) -> None:
    """Solve a study on refined meshes, fit its rates, gate on them and write the report."""
    with guarded():
        import verification
        from verification._study._loading import BUILT_IN
        from verification._toml import built_in_text

        if show:
            print(built_in_text(study, BUILT_IN), end="")
            return
        try:
            result = verification.run(
                study,
                out,
                jobs=jobs,
                ranks=ranks,
                scheduler=scheduler,
                fresh=fresh,
                resume=resume,
                baseline=baseline,
                update_baseline=update_baseline,
                verbose=verbose,
            )
        except KeyboardInterrupt:
            print("interrupted; finished solves are kept, and --resume does the rest", file=sys.stderr)
            raise
        _conclude(result.assessment, result.broken, out or result.folder.relative_to(Path.cwd()), verbose)


def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `sosm run` wrote.")],
    verbose: VerboseOption = False,
) -> None:
    """Rebuild the verdicts, tables and figures from stored results."""
    with guarded():
        from verification._machine import installation
        from verification._report import publish
        from verification._sweep._store import Store

        store = Store(directory)
        manifest = store.manifest()
        if manifest.fingerprint["source"] != installation()["source"]:
            note = (
                "The code has changed since these results were computed; `sosm run` checks it as it is now."
            )
            print(f"warning: {note}", file=sys.stderr)
            manifest = manifest.model_copy(update={"notes": [*manifest.notes, note]})
        judged = publish(manifest, store.outcomes(manifest), store)
        _conclude(judged.assessment, judged.broken, directory, verbose)


def _conclude(assessment: "Assessment", broken: bool, folder: Path, verbose: bool) -> NoReturn:
    import reports

    reports.print_report(assessment, brief=not verbose)
    print(f"Report: {folder / 'report.html'}\nFigures: {folder / 'figures'}")
    raise SystemExit(Status.BROKEN if broken else Status.of(assessment.verdict))
