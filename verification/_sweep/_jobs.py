"""One solve, described completely enough to be sent to another machine and to name its result."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from verification._files import digest
from verification._study._schema import Setting

_NO_EFFECT: Any = {"gate": True, "mesh": {"cells", "refinements"}, "solver": {"time_limit"}}


@dataclass(frozen=True, eq=False)
class Job:
    setting: Setting
    size: int
    title: str
    fingerprint: Mapping[str, str]
    folder: Path
    """The study's folder, in which another solver runs."""
    task: Literal["solve", "stability"] = "solve"
    ranks: int = 1
    mistake: str | None = None
    """The name of a mistake that the audit seeds."""

    @cached_property
    def _mesh_data(self) -> str | None:
        path = self.setting.mesh.file
        return None if path is None else base64.b64encode(Path(path).read_bytes()).decode()

    @cached_property
    def case(self) -> dict[str, Any]:
        """All that decides the result."""
        setting = self.setting.model_dump(mode="json", exclude=_NO_EFFECT)
        if self._mesh_data is not None:
            setting["mesh"]["file"] = digest(self._mesh_data)
        return {
            "setting": setting,
            "size": self.size,
            "task": self.task,
            "ranks": self.ranks,
            "mistake": self.mistake,
            "fingerprint": dict(self.fingerprint),
        }

    @cached_property
    def key(self) -> str:
        return digest(self.case)

    @property
    def name(self) -> str:
        mesh = f"N = {self.size}" if self.setting.mesh.file is None else f"refinement {self.size}"
        return ", ".join(
            filter(None, (self.mistake, self.title, mesh, "inf-sup" * (self.task == "stability")))
        )

    def request(self) -> dict[str, Any]:
        """What a worker is sent."""
        return {**self.case, "folder": str(self.folder), "mesh_data": self._mesh_data}
