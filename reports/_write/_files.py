"""The files of a report, and how to replace one in one step."""

import os
from pathlib import Path
from uuid import uuid4


def withdraw_report(directory: str | os.PathLike[str]) -> None:
    """Remove the files of `write_report` that state a verdict, which must not outlive its results.

    It returns nothing. Figures and other files stay.

    - `directory`: the folder of the report. It need not exist.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     Path(folder, "rates.json").touch()
    ...     Path(folder, "notes.txt").touch()
    ...     withdraw_report(folder)
    ...     os.listdir(folder)
    ['notes.txt']
    """
    for name in ("rates.json", "junit.xml", "summary.md", "tables.tex", "report.html"):
        Path(directory, name).unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, and return nothing.

    A reader, or a second writer, sees the whole of the old file or of the new one, even after a kill.

    - `path`: the file. Missing folders are made.
    - `content`: bytes, or text, which is written as UTF-8.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_atomically(Path(folder, "new", "note.txt"), "done")
    ...     Path(folder, "new", "note.txt").read_text()
    'done'
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode("utf-8") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
