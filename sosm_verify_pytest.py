"""A pytest plugin that makes each `study_*.toml` a test.

pytest loads it in every project, and a project may have a package of its own with one of our names. So it
imports nothing of the harness, and runs each study in a process that does not see the project's folder.
"""

import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import pytest

_PACKAGES = ("mms", "reports", "sosm", "verification")
_OPTION = "--study-out"


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("sosm").addoption(
        _OPTION,
        metavar="DIR",
        type=Path,
        help="Where study_*.toml files put their reports (default: build).",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> int | None:
    """Start again with `--study-out=DIR`, if pytest has taken the DIR of `--study-out DIR` for tests.

    pytest chooses its rootdir and its configuration file before it knows the options of plugins, from all the
    arguments that are existing paths.
    """
    started = config.invocation_params
    arguments = list(started.args)
    if _OPTION not in arguments[:-1]:
        return None
    place = arguments.index(_OPTION)
    folder = arguments[place + 1]
    if not (started.dir / folder).exists():
        return None
    arguments[place : place + 2] = [f"{_OPTION}={folder}"]
    return pytest.main(arguments, started.plugins)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    return StudyFile.from_parent(parent, path=file_path) if file_path.match("study_*.toml") else None


class StudyFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield StudyItem.from_parent(self, name="convergence")


class StudyItem(pytest.Item):
    def runtest(self) -> None:
        root = self.config.rootpath
        given = self.config.getoption("study_out")
        top = root / "build" if given is None else self.config.invocation_params.dir / given
        # The whole path tells two studies of one name apart.
        place = self.path.relative_to(root if self.path.is_relative_to(root) else self.path.anchor)
        arguments = ["run", str(self.path), "--out", str(top / place.with_suffix(""))]
        command = [sys.executable, "-P", "-m", __name__, *arguments]
        ended = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if ended.returncode:
            pytest.fail(ended.stderr + ended.stdout, pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.path.name


def _main() -> None:
    """Run the command line, unless another package hides one of ours."""
    for name in _PACKAGES:
        found = find_spec(name)
        if found and found.origin and Path(found.origin).parents[1] != Path(__file__).parent:
            sys.exit(
                f"sosm-verify cannot run the study: its package {name!r} is hidden by {found.origin}. "
                "Take that folder off PYTHONPATH, or run `sosm run` from an environment of its own."
            )
    from verification.cli import main

    main()


if __name__ == "__main__":
    _main()
