"""Several studies in one `sosm run`, with one pool of workers."""

import threading
from collections.abc import Sequence
from pathlib import Path

from verification._exceptions import InputError
from verification._run import Options, Result, run_in
from verification._sweep._pool import Pool
from verification._sweep._running import STDERR, progress_display
from verification.cli._guard import guarded
from verification.cli._status import Status, conclusion

_WORDS = {
    Status.PASSED: "passed",
    Status.GATE_FAILED: "DID NOT PASS",
    Status.BAD_INPUT: "BAD INPUT",
    Status.BROKEN: "BROKE",
}


def suite_folder(out: Path, study: str) -> Path:
    return out / Path(study).name.removesuffix(".toml")


def run_suite(pool: Pool, studies: Sequence[str], out: Path, options: Options) -> Status:
    """Run every study, whatever becomes of the others, and return the highest status."""
    folders = {study: suite_folder(out, study) for study in studies}
    if len(set(folders.values())) < len(folders):
        raise InputError("two studies have the same file name, and would share an output folder")
    results: dict[str, Result] = {}
    statuses = dict.fromkeys(folders, Status.BROKEN)

    def run_one(study: str) -> None:
        with pool.turn():
            try:
                with guarded(f"{study}: "):
                    results[study] = run_in(pool, study, folders[study], options, progress)
                STDERR.print(f"{study}: finished")
            except SystemExit as stopped:
                statuses[study] = Status.BAD_INPUT if stopped.code == Status.BAD_INPUT else Status.BROKEN

    with progress_display() as progress:
        threads = [threading.Thread(target=run_one, args=(study,), daemon=True) for study in folders]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    for study, folder in folders.items():
        if study in results:
            result = results[study]
            statuses[study] = conclusion(result.assessment, result.broken, folder, options.verbose)
    print("\nConvergence gate")
    width = max(map(len, folders))
    for study, status in statuses.items():
        line = f"  {study:{width}}  {_WORDS[status]:12}"
        if status in (Status.PASSED, Status.GATE_FAILED):
            line += f"  figures in {folders[study] / 'figures'}"
        print(line.rstrip())
    print(f"{list(statuses.values()).count(Status.PASSED)} of {len(statuses)} studies passed")
    return max(statuses.values())
