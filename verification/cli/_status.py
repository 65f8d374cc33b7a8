"""Exit statuses, and how a command ends with one."""

import sys
from enum import IntEnum
from typing import NoReturn


class Status(IntEnum):
    PASSED = 0
    GATE_FAILED = 1
    BAD_INPUT = 2
    BROKEN = 3
    """A solve or the environment failed."""

    @classmethod
    def of(cls, verdict: str | None) -> "Status":
        return cls.PASSED if verdict == "pass" else cls.GATE_FAILED


def stop(status: Status, message: object) -> NoReturn:
    """End the command with a message on standard error."""
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(status)
