import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import pcb, sample

from kcjax import ArithmeticMean, Fairweather, GraybillDeal, designs, simulate


def test_known_uncertainties_have_known_answers():
    table, trials = pcb()[["value", "u"]], 12_001
    found = simulate([GraybillDeal()], designs.LikeTable(table), n_trials=trials).iloc[0]
    variance = 1 / np.sum(table["u"] ** -2)
    assert found["variance"] == pytest.approx(variance)
    assert found["half_width"] == pytest.approx(stats.norm.ppf(0.975) * variance**0.5)
    truths = {"bias": (0, variance), "mse": (variance, 2 * variance**2), "coverage": (0.95, 0.0475)}
    for name, (mean, spread) in truths.items():
        error = np.sqrt(spread / trials)
        assert found[name] == pytest.approx(mean, abs=3.5 * error)
        assert found[f"{name}_se"] == pytest.approx(error, rel=0.06)


def test_like_table_keeps_the_uncertainties_and_degrees_of_freedom():
    table = sample()
    drawn = designs.LikeTable(table, tau=2).draw(40_000, np.random.default_rng(0))
    s2, type_a = (
        drawn["uncertainties"] ** 2 - drawn["type_b"] ** 2,
        table["u"] ** 2 - table["type_b"] ** 2,
    )
    np.testing.assert_allclose(drawn["values"].var(), table["u"] ** 2 + 4, rtol=0.03)
    np.testing.assert_allclose(s2.mean(axis=0), type_a, rtol=0.02)
    np.testing.assert_allclose(2 * type_a**2 / s2.var(axis=0), table["n"] - 1, rtol=0.06)
    np.testing.assert_allclose(
        (drawn["dof"] * (s2 / drawn["uncertainties"] ** 2) ** 2)[0], table["n"] - 1
    )


def test_the_papers_designs_have_their_stated_moments():
    def draw(design):
        return design.draw(40_000, np.random.default_rng(0))

    drawn = draw(designs.RukhinSedransk(n=range(3, 14), bias=2, misreport=0.5))
    assert drawn["values"].mean() == pytest.approx(2, abs=0.02)
    np.testing.assert_allclose((drawn["type_b"] ** 2).mean(axis=0), [6] + [12] * 10, rtol=0.02)
    assert (np.sort(drawn["n"]) == np.arange(3, 14)).all()
    drawn = draw(designs.Rukhin(tau=2))
    assert (drawn["values"].var(), np.mean(drawn["uncertainties"] ** 2)) == pytest.approx(
        (5, 1), rel=0.02
    )
    assert (drawn["n"].min(), drawn["n"].max()) == (4, 12)
    slash = draw(designs.RukhinPossolo(effects="slash", sigma_range=(1e-6, 1e-6)))
    assert np.median(np.abs(slash["values"])) == pytest.approx(5, rel=0.01)


def test_bad_studies_are_refused():
    with pytest.raises(ValueError, match="needs n or dof"):
        simulate([Fairweather()], designs.RukhinPossolo(), n_trials=10)
    with pytest.raises(ValueError, match="too few"):
        simulate([ArithmeticMean()], designs.Rukhin(p=1), n_trials=10)
    with pytest.raises(ValueError, match="tau must be"):
        designs.Rukhin(tau=-1)
    with pytest.raises(TypeError, match="design must be"):
        simulate([ArithmeticMean()], designs.Rukhin)


# Dask leaves sockets and threads for the collector, which warns of them.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.thorough
def test_a_dask_cluster_gives_the_serial_results():
    from distributed import Client, LocalCluster

    study = [ArithmeticMean(), GraybillDeal()], designs.Rukhin(p=5, tau=1)
    expected = simulate(*study, n_trials=10_001)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs=scheduler, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        found = simulate(*study, n_trials=10_001, n_jobs=2)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
