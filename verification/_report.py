"""Write the files of a results folder."""

import csv
from collections.abc import Mapping
from importlib import import_module
from io import StringIO
from pathlib import Path
from typing import Any

import reports
from verification._gate._differences import with_estimates
from verification._gate._judging import Judged, judge_results
from verification._gate._sizes import is_unstructured
from verification._solvers._interface import Outcome
from verification._sweep._store import Manifest, Store

_COLUMNS = ("cells", "h", "dofs", "iterations", "seconds", "quantity", "error")
_IN_TIME = ("steps", "dt")


def begin(manifest: Manifest, store: Store) -> None:
    """Withdraw the last verdict, so that a run that is killed leaves no pass behind."""
    with store.lock:
        withdraw(store.directory)
        store.save_manifest(manifest)


def withdraw(folder: Path) -> None:
    """Remove the files that state a verdict, if there is a report in the folder. The results stay."""
    if (folder / "rates.json").is_file():
        reports.withdraw_report(folder)
        (folder / "errors.csv").unlink(missing_ok=True)


def preload() -> None:
    """Import what `publish` needs, which can be done while waiting for the workers."""
    for module in ("matplotlib.figure", "matplotlib.backends.backend_pdf"):
        import_module(module)


def publish(manifest: Manifest, results: Mapping[str, Outcome], store: Store) -> Judged:
    """Judge the results, and write every output under one lock, so that they agree."""
    with store.lock:
        judged = judge_results(manifest, results, final=True)
        reports.write_atomically(store.directory / "errors.csv", errors_csv(manifest, results))
        reports.write_report(judged.assessment, store.directory)
    return judged


def errors_csv(manifest: Manifest, results: Mapping[str, Outcome]) -> str:
    """A row per solve and quantity."""
    rows = []
    for record in manifest.with_results(results):
        unstructured = is_unstructured(record.meshes)
        for (size, steps), outcome in with_estimates(record).items():
            solve = {**record.labels, **outcome.model_dump(include={"dofs", "iterations", "seconds"})}
            solve |= {"cells": size, "h": outcome.spacing if unstructured else outcome.h}
            if outcome.steps:
                solve |= {"steps": outcome.steps, "dt": outcome.dt}
            if steps:
                solve |= {"cells": size or None, "steps": steps, "dt": record.end / steps}
            for quantity in dict.fromkeys((*record.refinements[0].orders, *outcome.errors)):
                rows.append(solve | {"quantity": quantity, "error": outcome.errors.get(quantity, "NaN")})
    labels = ["family", "species"]
    for record in manifest.records:
        labels.extend(record.labels)
    timed = _IN_TIME if any("dt" in row for row in rows) else ()
    columns = list(dict.fromkeys([*labels, *timed, *_COLUMNS]))
    text = StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        writer.writerow(_inert(row.get(name)) for name in columns)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
