"""A results folder: one file per solve, named by all that decides it, and a manifest of the last run."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock
from pydantic import BaseModel, ConfigDict, model_validator

from reports import write_atomically
from verification._exceptions import InputError
from verification._files import file_digest
from verification._machine import installation
from verification._solvers._interface import Outcome
from verification._sweep._inputs import Inputs
from verification._sweep._migration import with_records
from verification._sweep._record import Record

FORMAT_VERSION = 5
_OWN_NAMES = (
    *("results", "figures", "manifest.json", ".lock", "errors.csv"),
    *("rates.json", "junit.xml", "summary.md", "tables.tex", "report.html"),
)


class Stored(BaseModel):
    """The content of a file that later releases must go on reading."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")
    format_version: int = FORMAT_VERSION


class StoredOutcome(Stored):
    case: dict[str, Any]
    outcome: Outcome


class Manifest(Stored):
    name: str
    records: list[Record]
    notes: list[str]
    fingerprint: dict[str, str]
    reused: int = 0
    """How many of the results an earlier run computed."""
    study: dict[Path, str] = {}
    """The digest of the study's file, and of any mesh file that it names."""
    inputs: Inputs | None = None
    stamps: dict[str, str] = {}
    """By key, the stamp of each outcome that the run judged. Another run may store another under that key."""

    @model_validator(mode="before")
    @classmethod
    def _from_earlier_formats(cls, content: Any) -> Any:
        return with_records(content) if "groups" in content else content

    @property
    def keys(self) -> set[str]:
        return {key for record in self.records for key in record.levels}

    def changes(self) -> list[str]:
        """What is no longer as it was when the results were computed, of the code and the study's files."""
        changed = ["The code"] if self.fingerprint["source"] != installation()["source"] else []
        changed += [path.name for path, then in self.study.items() if file_digest(path) not in ("", then)]
        return changed + (self.inputs.changed() if self.inputs else [])

    def with_results(self, results: Mapping[str, Outcome]) -> list[Record]:
        return [record.with_results(results) for record in self.records]


_S = TypeVar("_S", bound=Stored)


def read_stored(path: Path, schema: type[_S]) -> _S:
    """Read a versioned file, or say why it cannot be read."""
    try:
        content = json.loads(path.read_bytes())
        version = content["format_version"]
        if version <= FORMAT_VERSION:
            return schema.model_validate(content)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, AttributeError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged, or was not written by sosm") from error
    raise InputError(f"{path} has format version {version}, from a later release; upgrade sosm-verify")


class Store:
    """Safe to share between runs: results are written atomically, and the rest under `lock`."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.lock = FileLock(directory / ".lock")

    def prepare(self) -> None:
        """Make sure that results can be stored, before any are computed."""
        try:
            (self.directory / "results").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out: cannot create {self.directory}: {error.strerror}") from error
        if not os.access(self.directory / "results", os.W_OK):
            raise InputError(f"--out: cannot write to {self.directory}")
        if self.has_manifest():
            self.manifest()

    @property
    def own_paths(self) -> list[Path]:
        """All that a run writes. The folder may hold other files too."""
        return [self.directory / name for name in _OWN_NAMES]

    def last_manifest(self) -> Manifest | None:
        """The manifest, if there is one that can be read."""
        try:
            return self.manifest()
        except InputError:
            return None

    def has_manifest(self) -> bool:
        return (self.directory / "manifest.json").exists()

    def outcome(self, key: str) -> Outcome | None:
        try:
            return read_stored(self.directory / "results" / f"{key}.json", StoredOutcome).outcome
        except InputError:
            return None

    def reusable(self, key: str) -> Outcome | None:
        """The stored outcome, if nothing that it records has changed. A failure is always tried again."""
        outcome = self.outcome(key)
        if outcome is None or outcome.failure or not outcome.reusable:
            return None
        unchanged = all(file_digest(Path(path)) == known for path, known in outcome.dependencies.items())
        return outcome if unchanged else None

    def outcomes(self, manifest: Manifest) -> dict[str, Outcome]:
        """The stored outcomes of a run, less those that another run has replaced."""
        outcomes = {}
        for key in manifest.keys:
            outcome = self.outcome(key)
            if outcome and outcome.stamp == manifest.stamps.get(key, outcome.stamp):
                outcomes[key] = outcome
        return outcomes

    def interrupted(self) -> set[str]:
        """The keys of the last run, if it left any of them unsolved."""
        if not self.has_manifest():
            return set()
        keys = self.manifest().keys
        for key in keys:
            outcome = self.outcome(key)
            if outcome is None or outcome.failure:
                return keys
        return set()

    def forget(self, key: str) -> None:
        (self.directory / "results" / f"{key}.json").unlink(missing_ok=True)

    def save(self, key: str, case: dict[str, Any], outcome: Outcome) -> None:
        result = StoredOutcome(case=case, outcome=outcome)
        write_atomically(self.directory / "results" / f"{key}.json", result.model_dump_json(indent=1))

    def manifest(self) -> Manifest:
        if not self.has_manifest():
            raise InputError(f"{self.directory} holds no stored results: it has no manifest.json")
        return read_stored(self.directory / "manifest.json", Manifest)

    def save_manifest(self, manifest: Manifest) -> None:
        write_atomically(self.directory / "manifest.json", manifest.model_dump_json(indent=1))
