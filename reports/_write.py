"""Write every output of a report into a folder."""

import json
import os
from pathlib import Path

from reports._assessment import Assessment
from reports._junit import junit


def write_report(assessment: Assessment, directory: str | os.PathLike[str]) -> None:
    """Write rates.json and junit.xml."""
    folder = Path(directory)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rates.json").write_text(json.dumps(assessment.to_json(), indent=2), encoding="utf-8")
    (folder / "junit.xml").write_text(junit(assessment), encoding="utf-8")
