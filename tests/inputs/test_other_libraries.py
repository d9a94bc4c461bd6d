"""Tables, quantities and uncertain numbers from other libraries."""

import astropy.table
import astropy.units
import GTC
import numpy as np
import pandas as pd
import pint
import polars
import pytest
import uncertainties
from support import ignore_caveats

from kcjax import ConsensusWarning, GraybillDeal, fit_batch, fit_groups

PINT = pint.UnitRegistry()
COLUMNS = {
    "u": [3.0, 4.0, 1.0],
    "lab": ["PTB", "NPL", "LNE"],
    "value": [10.0, 15.0, 12.0],
    "include": [True, True, False],
}
each_library = pytest.mark.parametrize(
    "quantity", [PINT.Quantity, astropy.units.Quantity], ids=["pint", "astropy"]
)


def assert_known(model):
    """10(3) and 15(4) have the weighted mean 11.8(2.4)."""
    assert (model.kcrv_, model.u_kcrv_) == pytest.approx((11.8, 2.4), rel=1e-12)


@pytest.mark.parametrize(
    "make",
    [
        dict,
        polars.DataFrame,
        polars.LazyFrame,
        astropy.table.Table,
        lambda c: pd.DataFrame(c).to_records(index=False),
    ],
)
def test_a_table_is_read_by_name(make):
    model = GraybillDeal().fit(make(COLUMNS))
    assert_known(model)
    assert list(model.doe_.index) == COLUMNS["lab"]
    assert_known(GraybillDeal().fit(make({"u": [3.0, 4.0], "value": [10.0, 15.0]})))


def test_a_table_with_other_names_is_not_read_by_position():
    with pytest.raises(ValueError, match="no column 'value', 'u'"):
        GraybillDeal().fit(polars.DataFrame({"sd": [3.0, 4.0], "mean": [10.0, 15.0]}))
    with pytest.raises(ValueError, match="unequal lengths"):
        GraybillDeal().fit({"value": [1.0, 2.0], "u": [1.0, 2.0, 3.0]})


def test_batches_and_groups_read_by_name():
    values, u = (
        polars.DataFrame({"A": [10.0], "B": [15.0]}),
        polars.DataFrame({"B": [4.0], "A": [3.0]}),
    )
    assert fit_batch(GraybillDeal(), values, u).kcrv == pytest.approx([11.8])
    long = polars.DataFrame(COLUMNS | {"measurand": ["Pb"] * 3})
    assert fit_groups(GraybillDeal(), long).reference_values.loc["Pb", "kcrv"] == pytest.approx(
        11.8
    )


@each_library
def test_quantities_take_the_unit_of_the_values(quantity):
    values, u = quantity([10.0, 15.0], "kg"), quantity([3e6, 4e6], "mg")
    mixed = [quantity(10.0, "kg"), quantity(15e3, "g")]
    for given in (
        (values, u),
        (mixed, list(u)),
        ({"value": values, "u": u},),
        (
            pd.DataFrame(
                {"value": pd.Series(mixed, dtype=object), "u": pd.Series(list(u), dtype=object)}
            ),
        ),
    ):
        model = GraybillDeal().fit(*given)
        assert_known(model)
        assert "11.8 kg" in model.summary()
    assert fit_batch(GraybillDeal(), values[None], u).u_kcrv == pytest.approx([2.4])
    plain = GraybillDeal().fit([10.0, 15.0], [3.0, 4.0]).score([12.0], [1.0])
    assert model.score(quantity([12e3], "g"), quantity([1e3], "g")) == pytest.approx(plain)


def test_an_astropy_table_keeps_its_units():
    units = {"value": "kg", "u": "g"}
    for kind in (astropy.table.Table, astropy.table.QTable):
        assert_known(
            GraybillDeal().fit(kind({"value": [10.0, 15.0], "u": [3e3, 4e3]}, units=units))
        )


@pytest.mark.parametrize(
    ("quantity", "celsius"), [(PINT.Quantity, "degC"), (astropy.units.Quantity, "deg_C")]
)
def test_an_uncertainty_is_a_difference_of_temperatures(quantity, celsius):
    assert_known(GraybillDeal().fit(quantity([10.0, 15.0], celsius), quantity([3e3, 4e3], "mK")))
    assert_known(GraybillDeal().fit(quantity([10.0, 15.0], "K"), quantity([3.0, 4.0], celsius)))


LEVELS = {
    "pint": (PINT.Quantity, "dBm", "dBW"),
    "astropy": (lambda x, unit: x * astropy.units.Unit(unit), "dB(mW)", "dB(W)"),
}


@pytest.mark.parametrize("library", LEVELS)
def test_the_uncertainty_of_a_level_is_taken_as_it_stands(library):
    quantity, dbm, dbw = LEVELS[library]
    values = quantity([10.0, 15.0], dbm)
    for unit in ("dB", dbm, dbw):
        assert_known(GraybillDeal().fit(values, quantity([3.0, 4.0], unit)))
    mixed = [quantity(10.0, dbm), quantity(-15.0, dbw)]
    assert_known(GraybillDeal().fit(mixed, quantity([3.0, 4.0], "dB")))
    other, size = ("Np", np.log(10) / 20) if library == "pint" else ("mag", 0.25)
    assert_known(GraybillDeal().fit(values, quantity(size * np.array([3, 4]), other)))


@pytest.mark.parametrize("library", LEVELS)
def test_linear_and_logarithmic_scales_do_not_mix(library):
    quantity, dbm, _ = LEVELS[library]
    pairs = [(dbm, "mW"), (dbm, "%"), ("dB", "%"), ("dB", ""), ("dB/m", "dB")]
    for first, second in (*pairs, *map(reversed, pairs), ("mW", "dB")):
        with pytest.raises(ValueError, match="cannot be converted"):
            GraybillDeal().fit(quantity([10.0, 15.0], first), quantity([3.0, 4.0], second))


@pytest.mark.parametrize(
    ("quantity", "celsius", "fahrenheit"),
    [
        (PINT.Quantity, "degC", "degF"),
        (astropy.units.Quantity, "deg_C", astropy.units.imperial.deg_F),
    ],
)
def test_values_have_an_offset_and_uncertainties_have_none(quantity, celsius, fahrenheit):
    values = [quantity(10.0, celsius), quantity(59.0, fahrenheit)]
    assert_known(GraybillDeal().fit(values, quantity([5.4, 7.2], fahrenheit)))


@each_library
def test_units_that_do_not_fit_are_named(quantity):
    values = quantity([10.0, 15.0], "kg")
    with pytest.raises(ValueError, match="u is in s, which cannot be converted to kg"):
        GraybillDeal().fit(values, quantity([3.0, 4.0], "s"))
    with pytest.raises(ValueError, match="among quantities"):
        GraybillDeal().fit([values[0], 15.0], [3.0, 4.0])
    with pytest.warns(ConsensusWarning, match="'u' has no unit, and was taken to be in kg"):
        assert_known(GraybillDeal().fit(values, [3.0, 4.0]))


def test_uncertain_numbers_give_value_u_and_dof():
    model = GraybillDeal().fit([GTC.ureal(10, 3, 4, label="PTB"), GTC.ureal(15, 4, label="NPL")])
    assert_known(model)
    assert list(model.doe_.index) == ["PTB", "NPL"]
    assert model.dof_ == pytest.approx(4 / 0.64**2)
    numbers = {"PTB": uncertainties.ufloat(10, 3), "NPL": uncertainties.ufloat(15, 4)}
    for given in (numbers, list(numbers.values()), pd.DataFrame({"value": numbers})):
        assert_known(GraybillDeal().fit(given))
    with pytest.raises(ValueError, match="among uncertain numbers"):
        GraybillDeal().fit([numbers["PTB"], 15.0])
    with pytest.warns(ConsensusWarning, match="uncertainties and correlations of their own"):
        assert GraybillDeal().fit(numbers, 5.0).kcrv_ == 12.5


@pytest.mark.parametrize("number", [GTC.ureal, uncertainties.ufloat])
def test_uncertain_numbers_bring_their_correlations(number):
    common = number(0, 3)
    results = [number(10, 4) + common, number(12, 4) + common, number(11, 4) - common]
    model = GraybillDeal().fit(results[:2])
    assert model.u_kcrv_ == pytest.approx((9 + 16 / 2) ** 0.5)
    table = pd.DataFrame({"value": [10.0, 12.0, 11.0], "u": 5.0, "shared_a": [3, 3, -3]})
    assert model.score(results[2:]) == pytest.approx(GraybillDeal().fit(table[:2]).score(table[2:]))


def test_several_measurands_or_units_are_refused():
    table = pd.DataFrame(COLUMNS).assign(measurand=["Pb", "Pb", "Cd"])
    for given in (table, table.set_index(["measurand", "lab"])):
        with pytest.raises(ValueError, match=r"several measurands \('Pb', 'Cd'\).*fit_groups"):
            GraybillDeal().fit(given)
    assert_known(GraybillDeal().fit(table[:2]))
    with pytest.raises(ValueError, match="several units"):
        GraybillDeal().fit(table[:2].assign(unit=["kg", "mg"]))
    with pytest.warns(ConsensusWarning, match="artefacts 'S1', 'S2'.*LeastSquares"):
        GraybillDeal().fit(table[:2].assign(artefact=["S1", "S2"]))


@ignore_caveats
def test_a_laboratory_may_have_further_rows_that_are_excluded():
    table = pd.DataFrame(COLUMNS | {"lab": ["PTB", "NPL", "PTB"]})[::-1]
    model = GraybillDeal().fit(table)
    assert_known(model)
    assert list(model.doe_.index) == ["PTB (2)", "NPL", "PTB"]
    found = fit_groups(GraybillDeal(), table.assign(measurand="Pb"))
    np.testing.assert_allclose(found.doe["u_d"], model.doe_["u_d"])
    with pytest.raises(ValueError, match="'PTB' is repeated"):
        GraybillDeal().fit(table.assign(include=True))


def test_a_mapping_by_laboratory_is_no_table_whatever_the_names():
    assert_known(GraybillDeal().fit({"u": 10.0, "value": 15.0}, {"value": 4.0, "u": 3.0}))
