"""Name and identify files."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from verification._exceptions import InputError

SCRATCH = "SOSM_WORKER_SCRATCH"
"""The variable that names the folder in which a worker makes its temporary folders."""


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


def read_at_most(path: Path, maximum: int) -> bytes:
    """The content of an input file, which is refused if it has more bytes than the maximum."""
    try:
        with path.open("rb") as file:
            content = file.read(maximum + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(content) > maximum:
        raise InputError(f"{path} is larger than the maximum of {maximum:,} bytes")
    return content


@contextmanager
def temporary_file(folder: Path | None = None, suffix: str = "") -> Iterator[Path]:
    """An empty file that is removed afterwards. It is closed, since Windows cannot open it twice."""
    descriptor, name = tempfile.mkstemp(suffix, "sosm-", folder)
    os.close(descriptor)
    try:
        yield Path(name)
    finally:
        with suppress(OSError):
            Path(name).unlink()
