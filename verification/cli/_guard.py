"""Turn the ways in which a command can end into exit statuses."""

from collections.abc import Iterator
from contextlib import contextmanager

from verification._exceptions import InputError, MachineError
from verification.cli._status import Status, stop

_INTERRUPTED = 130


@contextmanager
def guarded() -> Iterator[None]:
    """An unforeseen error keeps its traceback, but must not end with the status of a failed gate."""
    try:
        yield
    except InputError as error:
        stop(Status.BAD_INPUT, error)
    except (MachineError, OSError) as error:
        stop(Status.BROKEN, error)
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None
    except Exception as error:
        import traceback

        traceback.print_exc()
        stop(Status.BROKEN, error)
