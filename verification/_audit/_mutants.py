"""Mutate the solver's source mechanically, with Cosmic Ray, and see which mutants the gate lets pass."""

import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from verification._exceptions import InputError, MachineError
from verification._machine import cores
from verification._sweep._running import STDERR

_ROOT = Path(__file__).parents[2]
_FILES = (
    "sosm/_discretization/_forms.py",
    "sosm/_discretization/_constants.py",
    "sosm/_discretization/_coefficients.py",
    "sosm/_discretization/_sources.py",
    "sosm/_model/_materials.py",
    "sosm/_model/_closures.py",
    "sosm/_si/_scaling.py",
)
_STUDIES = ("paths", "audit", "viscous-small")
"""All are part of the default gate."""
_FUTILE = re.compile("Bit|Shift|Mod|FloorDiv|_Is|Invert|Exception|Decorator|Variable|NoOp")
"""Operators that on arrays of floats can only crash, or that change no arithmetic."""
_MAX_SECONDS = 1800


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    before: str
    after: str


@dataclass(frozen=True)
class Fate(Mutant):
    outcome: Literal["caught", "crashed", "survived"]
    """A crash fails the gate too, but says nothing of its sharpness."""
    caught_by: str


def run_mutants(count: int, seed: int, workers: int | None = None) -> list[Fate]:
    """The fate of each mutant of a random sample.

    The unchanged solver must pass first, or a gate that fails everything would score full marks.
    """
    sample = list(mutants(count, seed))
    outcome, reason = _gate({})
    if outcome != "survived":
        raise MachineError(f"the unchanged solver does not pass the gate: {reason}")

    def fate(mutant: Mutant, source: str) -> Fate:
        outcome, reason = _gate({mutant.file: source})
        STDERR.print(f"{mutant.file}:{mutant.line} {outcome}: {mutant.after} [{reason}]")
        return Fate(**vars(mutant), outcome=outcome, caught_by=reason)

    with ThreadPoolExecutor(workers or cores()) as pool:
        return list(pool.map(fate, *zip(*sample, strict=True)))


def mutants(count: int, seed: int) -> Iterator[tuple[Mutant, str]]:
    """Distinct places, each as likely as any other, with one of its mutations and the source that results."""
    try:
        from cosmic_ray.ast import ast_nodes, get_ast
        from cosmic_ray.mutating import mutate_code
        from cosmic_ray.plugins import get_operator, operator_names
    except ImportError as error:
        raise MachineError("--mutants needs Cosmic Ray: install sosm-verify with its extra [dev]") from error
    operators = [get_operator(name)() for name in sorted(operator_names()) if not _FUTILE.search(name)]
    sources = {file: (_ROOT / file).read_text(encoding="utf-8") for file in _FILES}
    places: dict[tuple[str, int, int], list[tuple[Any, int]]] = defaultdict(list)
    for file, source in sources.items():
        nodes = list(ast_nodes(get_ast(source)))
        for operator in operators:
            starts = []
            for node in nodes:
                starts += [start for start, _ in operator.mutation_positions(node)]
            for occurrence, (line, column) in enumerate(starts):
                places[file, line, column].append((operator, occurrence))
    if count > len(places):
        raise InputError(f"--mutants: the source has only {len(places)} places to mutate")
    draws = random.Random(seed)
    for file, line, column in draws.sample(sorted(places), count):
        operator, occurrence = draws.choice(places[file, line, column])
        changed = mutate_code(sources[file], operator, occurrence)
        before = sources[file].splitlines()[line - 1].strip()
        after = changed.splitlines()[line - 1].strip()
        yield Mutant(file, line, before, after), changed


def _gate(changes: dict[str, str]) -> tuple[Any, str]:
    """The outcome and its reason, from a copy of the packages with these files replaced."""
    with tempfile.TemporaryDirectory(prefix="sosm-mutant-") as folder:
        for package in ("mms", "reports", "sosm", "verification"):
            shutil.copytree(_ROOT / package, Path(folder, package))
        for file, source in changes.items():
            Path(folder, file).write_text(source, encoding="utf-8")
        command = [sys.executable, "-m", "verification._audit._inline", *_STUDIES]
        environment = os.environ | {"PYTHONPATH": folder, "OMP_NUM_THREADS": "1"}
        try:
            ended = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, timeout=_MAX_SECONDS
            )
        except subprocess.TimeoutExpired:
            return "crashed", f"no end within {_MAX_SECONDS} s"
    answer = re.search("^objection: (.*)$", ended.stdout, re.MULTILINE)
    if ended.returncode != 0 or answer is None:
        last_line = ended.stderr.strip().rpartition("\n")[2]
        return "crashed", last_line[:200]
    objection = answer[1]
    return ("caught" if objection else "survived"), objection
