"""The files beside a study. Its solver may read any of them, so a result holds only while they stand."""

from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel

from verification._files import digest, file_digest
from verification._solvers._watching import TooManyFilesError, walk


class Inputs(BaseModel):
    folder: Path
    skipped: list[Path]
    """The files and folders that the harness itself reads or writes."""
    largest: int
    """The most bytes of a file whose content is read. A larger one is known by its size and time."""
    files: dict[str, str] = {}
    """The digest of each file as the run began, less those that an earlier run wrote."""
    written: dict[str, str] | None = None
    """The other files, as the run left them. None until it has ended."""

    @classmethod
    def of(cls, folder: Path, skipped: Iterable[Path], reuse: bool, before: "Inputs | None") -> "Inputs":
        """The files as they are now. `before` are those of the last run into the same results folder."""
        found = cls(
            folder=folder, skipped=[path.absolute() for path in skipped], largest=2**28 if reuse else 2**16
        )
        found.files = found._now()
        if before is not None:
            found.files = {name: now for name, now in found.files.items() if not before._wrote(name, now)}
        return found

    def resuming(self, before: "Inputs") -> "Inputs":
        """The files for a run after one that broke off. Removing what broke it voids no result."""
        removed = {name: then for name, then in before.files.items() if not (self.folder / name).exists()}
        return self.model_copy(update={"files": removed | self.files})

    @property
    def fingerprint(self) -> str:
        return digest(self.files)

    def ended(self) -> "Inputs":
        written = {name: now for name, now in self._now().items() if self.files.get(name) != now}
        return self.model_copy(update={"written": written})

    def changed(self) -> list[str]:
        """The files that the run may have read, and that are no longer as they were."""
        now = self._now() if self.folder.is_dir() else self.files
        return [
            name for name, then in self.files.items() if now.get(name) != (self.written or {}).get(name, then)
        ]

    def _wrote(self, name: str, now: str) -> bool:
        """Whether the run left the file as it is now. After an interruption, any new file counts as such."""
        return name not in self.files if self.written is None else self.written.get(name) == now

    def _now(self) -> dict[str, str]:
        try:
            paths = walk(self.folder)
        except TooManyFilesError:
            # The solver refuses to be reused in such a folder.
            return {}
        skipped = set(self.skipped)
        kept = (path for path in paths if path.suffix != ".log" and skipped.isdisjoint((path, *path.parents)))
        return {str(path.relative_to(self.folder)): self._digest(path) for path in kept if path.is_file()}

    def _digest(self, path: Path) -> str:
        try:
            status = path.stat()
        except OSError:
            return ""
        if status.st_size > self.largest:
            return f"{status.st_size} {status.st_mtime_ns}"
        return file_digest(path)
