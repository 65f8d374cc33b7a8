"""Fill a model's template with seeded fields and data."""

import reprlib
from collections.abc import Iterable
from itertools import combinations, permutations
from pathlib import Path
from types import MappingProxyType
from typing import Any, NoReturn

import jinja2
import numpy as np
import sympy as sp

from mms._derivation._draws import Draws, pair_table, rounded
from mms._validation import MAX_SPECIES, InputError, integer, read_seed

_FOLDER = Path(__file__).parent
_FREQUENCY = (1.0, 2.0)


def _descriptions() -> dict[str, str]:
    """The first line of each model's template."""
    descriptions = {}
    for path in sorted(_FOLDER.glob("[!_]*.toml.jinja")):
        first_line = path.read_text(encoding="utf-8").partition("\n")[0]
        descriptions[path.name.removesuffix(".toml.jinja")] = first_line.lstrip("# ")
    return descriptions


MODELS = MappingProxyType(_descriptions())
"""The name of each model, and a line that describes it."""


def model_study(model: str, *, species: int = 3, dimension: int = 2, seed: int = 0) -> str:
    """Return the text of a study of a mixture, which lacks only its [solver] table.

    - `model`: one of `MODELS`.
    - `species`: their number, from 2 to 100.
    - `dimension`: 1, 2 or 3.
    - `seed`: selects the fields and the data, which are drawn so that no term is negligible.

    >>> import tomllib
    >>> tomllib.loads(model_study("maxwell-stefan", species=4))["solution"]["kind"]
    'pde'
    """
    name = str(model).strip().lower().replace("_", "-")
    if name not in MODELS:
        raise InputError(f"model must be one of {', '.join(MODELS)}, not {reprlib.repr(model)}")
    n = integer("species", species, 2, MAX_SPECIES)
    dimension = integer("dimension", dimension, 1, 3)
    seed = read_seed(seed)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["toml"] = _toml
    return environment.get_template(f"{name}.toml.jinja").render(
        model=name,
        n=n,
        dimension=dimension,
        seed=seed,
        draw=_Data(Draws(seed, name), n, dimension),
        refuse=_refuse,
    )


class _Data:
    """What a template draws. Each argument `low` and `high` bounds the values."""

    def __init__(self, draws: Draws, species: int, dimension: int) -> None:
        self._draws = draws
        self._species = species
        self._dimension = dimension

    def number(self, low: float, high: float) -> float:
        return self._draws.one((low, high))

    def vector(self, low: float, high: float) -> Any:
        return np.array(self._draws.several((low, high), self._species))

    def matrix(self, low: float, high: float, mirror: int = 0) -> Any:
        """A matrix with a zero diagonal. Its lower half is its upper one times `mirror`, unless that is 0."""
        pairs = list((combinations if mirror else permutations)(range(self._species), 2))
        table = np.array(pair_table(self._species, pairs, self._draws.several((low, high), len(pairs))))
        return np.triu(table) + (mirror or 1) * np.tril(table)

    def field(self, mean: float, variation: float = 0.25) -> str:
        """Two travelling waves around a mean, which it leaves by no more than the share `variation`."""
        waves = self._draws.waves(self._dimension, abs(mean) * variation, _FREQUENCY)
        return f"{mean:g} + {sp.sstr(waves, full_prec=False)}".replace("+ -", "- ")

    def fields(self, means: Iterable[float], variation: float = 0.25) -> list[str]:
        return [self.field(mean, variation) for mean in means]

    def velocity(self) -> list[str]:
        return self.fields((self._draws.signed((0.2, 0.4)) for _ in range(self._dimension)), 1.5)


def _toml(value: Any) -> str:
    """A number, an expression or a list of numbers on one line, or any other list with an item on each."""
    if isinstance(value, str):
        return f'"{value}"'
    if not np.ndim(value):
        return f"{rounded(value):g}"
    items = [_toml(item) for item in value]
    if isinstance(value[0], str) or np.ndim(value) > 1:
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    return f"[{', '.join(items)}]"


def _refuse(reason: str) -> NoReturn:
    raise InputError(reason)
