"""The seam between the harness and `sosm`, where the audit seeds its mistakes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sosm


def _same(value: Any) -> Any:
    return value


@dataclass(frozen=True, kw_only=True)
class Alteration:
    """A change to each thing that passes between the harness and `sosm`. By default nothing changes."""

    name: str = field(default="", kw_only=False)
    problem: Callable[[sosm.Problem], sosm.Problem] = _same
    scheme: Callable[[sosm.Discretization], sosm.Discretization] = _same
    iteration: Callable[[sosm.Iteration], sosm.Iteration] = _same
    solution: Callable[[Any], Any] = _same
    """This one changes the solution in place."""
