"""The orders to which a study holds the built-in solver, and what excuses it from them."""

import tomllib

import pytest
from test_study import CUSTOM, MESH

from verification._gate._series import rate
from verification._solvers._choice import solvers_of
from verification._solvers._interface import Outcome
from verification._study._loading import load_study
from verification._sweep._plan import manifest_of, plan


def gas(viscosity):
    return CUSTOM.replace("shear_viscosity = 0.01", f"shear_viscosity = {viscosity}")


def planned(text):
    study = load_study(tomllib.loads(text))
    return manifest_of(study.name, plan(solvers_of(study)))


def test_a_long_viscous_length_gets_a_warning_with_its_remedy():
    viscous = gas(viscosity=3) + MESH
    assert not planned(viscous).notes
    (note,) = planned(viscous + "[discretization]\ninflow = 'paper'").notes
    assert "viscous length" in note
    assert 'inflow = "density"' in note


def test_a_stated_order_above_the_familys_is_excused_by_no_transient():
    text = MESH + "[discretization]\ncoefficients = 'dg0'\n[gate]\nexpect = { v_species = 2, div_sigma = 1 }"
    expected = planned(text).records[0].expected.orders
    assert (expected["v_species"].transient, expected["div_sigma"].transient) == (None, 3)


@pytest.mark.parametrize(
    ("size", "power", "expect", "verdict"),
    [
        (3e-7, 2, "", None),
        (3e-7, 2, "[gate]\nexpect = { concentration = 2 }", "inconclusive"),
        (1e-2, 1, "", "fail"),
    ],
)
def test_only_the_tolerance_excuses_the_concentration(size, power, expect, verdict):
    (record,) = planned(MESH + expect).records
    results = {
        key: Outcome(h=1 / level.size, errors={"concentration": size * (4 / level.size) ** power})
        for key, level in record.levels.items()
    }
    rates = rate(record.with_results(results).refinements[0])
    verdicts = {rated.judgement.series.quantity: rated.judgement.verdict for rated in rates}
    assert verdicts["concentration"] == verdict


@pytest.mark.parametrize(("viscosity", "order"), [(0.01, 2), (3, 1.5)])
def test_the_expected_orders_do_not_depend_on_the_meshes(viscosity, order):
    text = gas(viscosity)
    coarse, fine = (
        planned(f"{text}\n[mesh]\ncells = {cells}").records[0].expected for cells in ([1, 2, 4], [4, 8, 256])
    )
    assert coarse.orders == fine.orders
    assert coarse.orders["tau"].observed == order
    assert ("order" in [concession.kind for concession in coarse.concessions["tau"]]) == (order < 2)
