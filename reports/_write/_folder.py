"""Write every output of a report into a folder."""

import json
import os
from pathlib import Path

from reports._judge._assessment import Assessment
from reports._write._figures._folder import update_figures
from reports._write._figures._plan import plan_figures
from reports._write._files import write_atomically
from reports._write._html import html
from reports._write._junit import junit
from reports._write._latex import latex
from reports._write._markdown import markdown


def write_report(assessment: Assessment, directory: str | os.PathLike[str]) -> None:
    """Write rates.json, junit.xml, summary.md, tables.tex, figures/ and report.html, each file atomically.

    It returns nothing. Figures that an earlier report left are redrawn or removed. No other file is touched.

    - `assessment`: what `assess` returned.
    - `directory`: the folder to write into. It is made if it is missing.

    >>> from tempfile import TemporaryDirectory
    >>> from reports import Check, Report, assess
    >>> report = Report("heat", (), checks=(Check("solves", True, "all converged"),))
    >>> with TemporaryDirectory() as folder:
    ...     write_report(assess(report), folder)
    ...     sorted(os.listdir(folder))
    ['figures', 'junit.xml', 'rates.json', 'report.html', 'summary.md', 'tables.tex']
    """
    folder = Path(directory)

    def write(name: str, text: str) -> None:
        write_atomically(folder / name, text)

    # The verdicts go first, so that an interrupted drawing leaves no stale pass in any file.
    write("rates.json", json.dumps(assessment.to_json(), indent=2, allow_nan=False) + "\n")
    write("junit.xml", junit(assessment))
    write("summary.md", markdown(assessment))
    write("tables.tex", latex(assessment))
    (folder / "report.html").unlink(missing_ok=True)
    drawings = []
    try:
        drawings = update_figures(plan_figures(assessment), folder / "figures")
    finally:
        write("report.html", html(assessment, drawings))
