"""Steps of a set-up, and running them with progress on the screen and output in a log."""

import contextlib
import os
import shlex
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import TextIO

import psutil
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

_QUOTED_LINES = 15
_SECONDS_BETWEEN_PLAIN_REPORTS = 30


class SetupError(Exception):
    """The set-up cannot go on. The message says why, and what to do."""


@dataclass(frozen=True)
class Invocation:
    """A program to run, with its arguments."""

    arguments: Sequence[str | Path]
    environment: Mapping[str, str] | None = None
    may_fail: bool = False


@dataclass(frozen=True)
class Step:
    name: str
    """Names the log."""
    title: str
    commands: Callable[[], Sequence[Invocation]]
    """Called when the step starts, since it can depend on earlier steps. It may ask a question."""
    receipt: Path | None = None
    """Written on success. A step that has its receipt is not run again."""
    advice: str = "Once the cause is mended, the same command goes on from this step."
    beside: bool = False
    """Whether it runs while the next step without this mark does. It cannot ask a question."""

    @property
    def done(self) -> bool:
        return self.receipt is not None and self.receipt.exists()


def run_steps(steps: Sequence[Step], *, logs: Path, console: Console) -> None:
    """Run, in order, the steps that are not done yet."""
    logs.mkdir(parents=True, exist_ok=True)
    running: set[int] = set()
    started: list[Future[None]] = []
    with ThreadPoolExecutor(1) as lane:
        try:
            for number, step in enumerate(steps, start=1):
                label = f"[{number}/{len(steps)}] {step.title}"
                log = logs / f"{step.name}.log"
                if step.done:
                    console.print(f"{label}: done earlier")
                elif step.beside:
                    console.print(f"{label}, meanwhile")
                    started.append(lane.submit(_run_step, step, log, Console(quiet=True), running))
                else:
                    console.print(label)
                    _run_step(step, log, console, running)
                if not step.beside or number == len(steps):
                    for future in started:
                        future.result()
        finally:
            lane.shutdown(wait=False, cancel_futures=True)
            # A command may be just starting, so keep at it until its thread has returned.
            while wait([future for future in started if not future.cancelled()], timeout=0.05).not_done:
                for pid in list(running):
                    _terminate_tree(pid)


def _run_step(step: Step, log: Path, console: Console, running: set[int]) -> None:
    with log.open("w", encoding="utf-8", buffering=1) as stream:
        try:
            commands = step.commands()
            with _progress(console) as show:
                for command in commands:
                    status = _run_command(command, stream, show, running)
                    if status and not command.may_fail:
                        raise SetupError(f"{Path(command.arguments[0]).name} ended with status {status}")
        except (OSError, SetupError) as error:
            print(error, file=stream)
            with log.open(encoding="utf-8") as lines:
                tail = "".join(f"  | {line}" for line in deque(lines, maxlen=_QUOTED_LINES))
            raise SetupError(f"the step '{step.title}' failed.\n{tail}Log: {log}\n{step.advice}") from error
    if step.receipt is not None:
        step.receipt.parent.mkdir(parents=True, exist_ok=True)
        step.receipt.touch()


def _run_command(command: Invocation, log: TextIO, show: Callable[[str], None], running: set[int]) -> int:
    arguments = [str(argument) for argument in command.arguments]
    print("$", shlex.join(arguments), file=log)
    environment = os.environ if command.environment is None else command.environment
    # A scratch folder of our own takes the half-built trees of an interrupted command with it.
    with tempfile.TemporaryDirectory(prefix="sosm-", ignore_cleanup_errors=True) as scratch:
        process = subprocess.Popen(
            arguments,
            cwd=scratch,
            env={**environment, "TMPDIR": scratch},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        running.add(process.pid)
        with process:
            try:
                for line in process.stdout or ():
                    log.write(line)
                    if any(map(str.isalpha, line)):
                        show(line.strip())
                return process.wait()
            except BaseException:
                _terminate_tree(process.pid)
                raise
            finally:
                running.discard(process.pid)


def _terminate_tree(pid: int) -> None:
    """Leave no compiler running that could write into a resumed build."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.terminate()


@contextlib.contextmanager
def _progress(console: Console) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows a step's latest output: live on a terminal, now and then in a CI log."""
    start = reported = time.monotonic()
    progress = Progress(
        SpinnerColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", "dim", markup=False, table_column=Column(no_wrap=True, ratio=1)),
        console=console,
        expand=True,
        transient=True,
    )
    task = progress.add_task("", total=None)

    def elapsed() -> timedelta:
        return timedelta(seconds=round(time.monotonic() - start))

    def show(line: str) -> None:
        nonlocal reported
        progress.update(task, description=line)
        if not console.is_terminal and time.monotonic() - reported > _SECONDS_BETWEEN_PLAIN_REPORTS:
            reported = time.monotonic()
            console.print(f"      {elapsed()} {line[:100]}")

    with progress if console.is_terminal else contextlib.nullcontext():
        yield show
    console.print(f"      done in {elapsed()}")
