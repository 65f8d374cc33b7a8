"""Call a user's function in a Python that lacks this package. Run as a script, this file is that end.

The solution stays with the worker. The function gets a stand-in, which asks the worker for each attribute
and each call. This file must run on Python 3.8, and may import only NumPy.
"""

from __future__ import annotations

import importlib
import inspect
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any, Callable  # noqa: UP035

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes)


def load_function(folder: Path, module: str, name: str) -> Any:
    """The function of a file or a module, or None if there is none of that name."""
    # Bytecode is matched to its source by size and whole seconds, which would miss a quick edit.
    sys.dont_write_bytecode = True
    if module.endswith(".py"):
        sys.path.insert(0, str((folder / module).parent))
        module = Path(module).stem
    else:
        sys.path.insert(0, str(folder))
    function = vars(importlib.import_module(module)).get(name)
    return function if callable(function) else None


def names_taken(function: Callable[..., Any]) -> set[str]:
    """The names of the function's arguments, with "**" for any other keyword."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:
        # A compiled function may not tell.
        return {"**"}
    return {"**" if own.kind is own.VAR_KEYWORD else name for name, own in parameters.items()}


class Channel:
    """Messages of plain values and arrays. No pickle names a class, so the two ends may differ in NumPy."""

    def __init__(self, source: IO[bytes], sink: IO[bytes]) -> None:
        self._source = source
        self._sink = sink

    def send(self, *message: Any) -> None:
        self._sink.write(pickle.dumps(self._packed(message), protocol=4))
        self._sink.flush()

    def receive(self) -> Any:
        return self._unpacked(pickle.load(self._source))

    def _number_of(self, value: Any) -> int:
        """The number under which the worker keeps an object that cannot be sent."""
        raise NotImplementedError

    def _object_at(self, number: int) -> Any:
        raise NotImplementedError

    def _packed(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, Mapping):
            return "dict", [(self._packed(key), self._packed(item)) for key, item in value.items()]
        if isinstance(value, (list, tuple)):
            return "list" if isinstance(value, list) else "tuple", [self._packed(item) for item in value]
        if hasattr(type(value), "__array__"):
            array = np.asarray(value)
            if not array.dtype.hasobject:
                return "array", (array.dtype.str, array.shape, array.tobytes())
        return "object", self._number_of(value)

    def _unpacked(self, value: Any) -> Any:
        if not isinstance(value, tuple):
            return value
        kind, content = value
        if kind == "dict":
            return {self._unpacked(key): self._unpacked(item) for key, item in content}
        if kind == "array":
            dtype, shape, data = content
            return np.frombuffer(data, dtype).reshape(shape).copy()[()]
        if kind == "object":
            return self._object_at(content)
        items = [self._unpacked(item) for item in content]
        return items if kind == "list" else tuple(items)


class _ToWorker(Channel):
    _lock = threading.Lock()

    def ask(self, *question: Any) -> Any:
        with self._lock:
            self.send(*question)
            error, answer = self.receive()
        if error:
            raise AttributeError(answer) if error == "AttributeError" else ValueError(answer)
        return answer

    def _number_of(self, value: Any) -> int:
        if not isinstance(value, _StandIn):
            raise TypeError(
                f"only numbers, text, arrays, lists and dicts can be sent, not {type(value).__name__}"
            )
        return value._number

    def _object_at(self, number: int) -> Any:
        return _StandIn(self, number)


class _StandIn:
    """An object of the worker's, such as the solution or one of its methods."""

    def __init__(self, channel: _ToWorker, number: int) -> None:
        self._channel = channel
        self._number = number

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = vars(self)[name] = self._channel.ask("get", self, name)
        return value

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._channel.ask("call", self, arguments, keywords)


def _serve(module: str, name: str) -> None:
    """Call the function for each message of the worker, until the worker ends."""
    # The solver reads and prints as it likes; only the channel holds the real streams.
    channel = _ToWorker(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    while True:
        try:
            (keywords,) = channel.receive()
        except EOFError:
            return
        try:
            function = load_function(Path.cwd(), module, name)
            if function is None:
                raise NameError(f"{module} has no function {name!r}")
            channel.send(
                "answer", sorted(names_taken(function)) if keywords is None else function(**keywords)
            )
        except Exception as error:
            frames = [
                frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__
            ]
            places = [f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames[-1:]]
            kinds = [kind.__name__ for kind in type(error).__mro__]
            channel.send("error", kinds, f"{kinds[0]}: {error}{''.join(places)}")


if __name__ == "__main__":
    _serve(*sys.argv[1:])
