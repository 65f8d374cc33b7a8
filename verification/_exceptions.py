"""How the harness refuses."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A study, case, mesh or results folder is not usable. The message names the cause."""


class MachineError(RuntimeError):
    """Something that the work needs is missing or broken on this machine."""


@contextmanager
def refusing(*kinds: type[Exception], key: str = "") -> Iterator[None]:
    """Pass another package's refusal on as ours, behind the key of the file that it concerns."""
    try:
        yield
    except kinds as error:
        raise InputError(f"{key}{error}") from error


def with_place(error: Exception) -> str:
    """An exception in a solver's code, with the line that raised it."""
    where = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({where.filename}:{where.lineno})"
