"""The terms of the Stokes–Onsager–Stefan–Maxwell equations, by the names that `Derivation` knows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mms._derivation._interface import Term, indexed_name
from mms._derivation._sosm._materials import Material
from mms._derivation._sosm._mixture import Mixture

_EQUATIONS = {
    "shear_viscosity": "momentum",
    "bulk_viscosity": "momentum",
    "diffusivities": "stefan-maxwell",
    "molar_masses": "momentum, stefan-maxwell",
}
"""Where each property stands. All others stand in the material law."""


def mixture_terms(mixture: Mixture, material: Material, inertia: bool) -> tuple[Term, ...]:
    """The summands, the sources, and each property of the mixture and the material."""
    terms = [Term("div(stress)", "momentum"), Term("grad(pressure)", "momentum")]
    if inertia:
        terms.append(Term("inertia", "momentum"))
    terms.append(Term("drag", "stefan-maxwell"))
    terms += [Term("source", equation, "source") for equation in ("momentum", "continuity")]
    for properties in (mixture, material):
        for name, key, _ in _entries(properties):
            terms.append(Term(name, _EQUATIONS.get(key, "material"), "parameter"))
    return tuple(terms)


def with_factors(properties: Any, factors: Mapping[str, float]) -> Any:
    """The mixture or material, with each entry multiplied by the factor that has its name."""
    arrays = {key: np.array(value) for key, value in vars(properties).items()}
    for name, key, place in _entries(properties):
        arrays[key][place] *= factors.get(name, 1.0)
        if key == "diffusivities":
            arrays[key][place[::-1]] *= factors.get(name, 1.0)
    return replace(properties, **{key: array.tolist() for key, array in arrays.items()})


def _entries(properties: Any) -> Iterator[tuple[str, str, tuple[int, ...]]]:
    """The name, the key and the index of each number that is not zero. A symmetric pair is one entry."""
    for key, value in vars(properties).items():
        for place, entry in np.ndenumerate(value):
            if entry and not (key == "diffusivities" and place[0] > place[1]):
                yield indexed_name(key, place), key, place
