"""Keep a folder of figures up to date.

Each file carries a stamp in its metadata: its own name, and a digest of its data and drawing code.
The stamp tells what needs no redrawing, and which files are ours to remove. A copy under another name is not.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from reports._write._figures._plot import Plot
from reports._write._files import write_atomically

FORMATS = ("pdf", "png")


@dataclass(frozen=True)
class Drawing:
    plot: Plot
    png: bytes


def update_figures(plots: Sequence[Plot], folder: Path) -> list[Drawing]:
    """Draw the plots that have changed, and remove our figures that are no longer among them."""
    folder.mkdir(parents=True, exist_ok=True)
    names = {plot.name for plot in plots}
    for suffix in FORMATS:
        for path in sorted(folder.glob(f"*.{suffix}")):
            if path.stem not in names and _owner(path.stem).encode(errors="replace") in _read(path):
                path.unlink(missing_ok=True)
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    code = sources + version("matplotlib").encode()
    return [_update(plot, folder, code) for plot in plots]


def _update(plot: Plot, folder: Path, code: bytes) -> Drawing:
    stamp = _owner(plot.name) + hashlib.sha256(code + ascii(plot).encode()).hexdigest()[:32]
    paths = {suffix: folder / f"{plot.name}.{suffix}" for suffix in FORMATS}
    files = {suffix: _read(path) for suffix, path in paths.items()}
    if not all(stamp.encode() in content for content in files.values()):
        # Importing matplotlib takes longer than the rest of an unchanged report.
        from reports._write._figures._draw import render

        files = render(plot, stamp)
        for suffix, path in paths.items():
            write_atomically(path, files[suffix])
    return Drawing(plot, files["png"])


def _owner(name: str) -> str:
    return f"sosm-verify:{name}:"


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""
