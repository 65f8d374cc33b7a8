"""The terms of the Stokes–Onsager–Stefan–Maxwell equations, by the names that `Derivation` knows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mms._derivation._interface import Term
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
    momentum = ["div(stress)", "grad(pressure)", *["inertia"] * inertia]
    return (
        *(Term(name, "momentum") for name in momentum),
        Term("drag", "stefan-maxwell"),
        *(Term("source", equation, "source") for equation in ("momentum", "continuity")),
        *(
            Term(name, _EQUATIONS.get(key, "material"), "parameter")
            for properties in (mixture, material)
            for name, key, _ in _entries(properties)
        ),
    )


def with_factors(properties: Any, factors: Mapping[str, float]) -> Any:
    """The mixture or material, with each entry multiplied by the factor that has its name."""
    arrays = {key: np.array(value) for key, value in vars(properties).items()}
    for name, key, place in _entries(properties):
        for at in {place, place[::-1]} if key == "diffusivities" else {place}:
            arrays[key][at] *= factors.get(name, 1.0)
    return replace(properties, **{key: array.tolist() for key, array in arrays.items()})


def _entries(properties: Any) -> Iterator[tuple[str, str, tuple[int, ...]]]:
    """The name, the key and the index of each number that is not zero. A symmetric pair is one entry."""
    for key, value in vars(properties).items():
        for place, entry in np.ndenumerate(value):
            if entry and not (key == "diffusivities" and place[0] > place[1]):
                yield key + "".join(f"[{k}]" for k in place), key, place
