"""Assemble and interpolate, with the symbolic work done once per mesh and the compilation once per user.

Firedrake caches kernels on disk, but processes that start together would each generate the same ones.
A lock per kernel makes the others wait, and then read the cache.
"""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock

from sosm._firedrake import Expr, fd
from sosm._runtime import cache_directory

_get_assembler = import_module("firedrake.assemble").get_assembler


def assembler(form: Expr, **options: Any) -> Callable[[], Any]:
    """A function that assembles the form at its coefficients' current values, into the same tensor."""
    prepared: list[Any] = []

    def assemble() -> Any:
        if prepared:
            engine, tensor = prepared
            return engine.assemble(tensor=tensor if form.arguments() else None)
        with compiling(form.signature(), form.ufl_domains()[0].comm):
            engine = _get_assembler(form, **options)
            prepared.extend((engine, engine.assemble()))
        return prepared[1]

    return assemble


def interpolator(expression: Expr, target: Expr) -> Callable[[], Any]:
    """Interpolate into `target` now, and return a function that does it again."""
    space = target.function_space()
    signature = (fd.inner(expression, target) * fd.dx(domain=space.mesh())).signature()
    with compiling(f"interpolate {signature}", space.comm):
        # The public `assemble` rebuilds the loops at each call, which costs more than running them.
        again = fd.get_interpolator(fd.interpolate(expression, space))._get_callable(tensor=target)
        again()
    return again  # type: ignore[no-any-return]


@contextmanager
def compiling(signature: str, comm: Any) -> Iterator[None]:
    """Hold the lock of a kernel that has not been compiled yet. One rank holds it for all."""
    folder = Path(os.environ.get("PYOP2_CACHE_DIR") or cache_directory() / "kernels", "compiled")
    done = folder / hashlib.sha256(signature.encode()).hexdigest()[:32]
    if comm.rank > 0 or done.exists():
        yield
        return
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(done.with_suffix(".lock")):
        if not done.exists():
            yield
            done.touch()
            return
    yield
