"""Name and identify files."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any


def folder_name(name: str) -> str:
    """A user's name for a study or case, as one harmless part of a path."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:60] or "unnamed"


def file_digest(path: Path) -> str:
    """A digest of the file's content; empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def digest(value: Any) -> str:
    """A digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]
