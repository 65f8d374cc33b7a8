"""`sosm run` and `sosm report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from verification.cli._guard import guarded
from verification.cli._status import Status

if TYPE_CHECKING:
    from verification._gate import Judged

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A built-in name, such as paper, or a TOML file.")
]
JobsOption = Annotated[int | None, typer.Option(min=1, help="Solves at once.", show_default="all cores")]
FreshOption = Annotated[bool, typer.Option("--fresh", help="Solve everything again.")]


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
) -> None:
    """Solve a study on refined meshes, fit its rates, gate on them and write the report."""
    with guarded():
        from verification._run import default_folder, run_study, with_baseline
        from verification._study._loading import load_study

        loaded = load_study(study)
        if baseline is not None:
            loaded = with_baseline(loaded, baseline)
        folder = out or default_folder(loaded)
        try:
            judged = run_study(
                loaded,
                folder,
                workers=jobs,
                ranks=ranks,
                scheduler=scheduler,
                fresh=fresh,
                update_baseline=update_baseline,
            )
        except KeyboardInterrupt:
            print(
                "interrupted; finished solves are kept, and the same command does the rest", file=sys.stderr
            )
            raise
        _conclude(judged, folder)


def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `sosm run` wrote.")],
) -> None:
    """Rebuild the verdicts, tables and figures from stored results."""
    with guarded():
        from verification._outputs import publish
        from verification._sweep._fingerprint import own_fingerprint
        from verification._sweep._store import Store

        store = Store(directory)
        manifest = store.manifest()
        if manifest.fingerprint["source"] != own_fingerprint()["source"]:
            note = (
                "The code has changed since these results were computed; `sosm run` checks it as it is now."
            )
            print(f"warning: {note}", file=sys.stderr)
            manifest = manifest.model_copy(update={"notes": [*manifest.notes, note]})
        _conclude(publish(manifest, store), directory)


def _conclude(judged: "Judged", folder: Path) -> NoReturn:
    import reports

    reports.print_report(judged.assessment)
    print(f"Report: {folder / 'report.html'}\nFigures: {folder / 'figures'}")
    if judged.broken:
        raise SystemExit(Status.BROKEN)
    raise SystemExit(Status.PASSED if judged.assessment.passed else Status.GATE_FAILED)
