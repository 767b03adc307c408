import numpy as np
import pandas as pd
import pytest
import pyvinecopulib as vines
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gridrought as gr
from gridrought.analysis.copulas import copula_cdf
from tests.synthetic import rain

TRUE = {"gaussian": [0.8], "t": [0.8, 4], "clayton": [3], "gumbel": [2.5], "frank": [8]}


def peer(family, parameters=None):
    kind = getattr(vines.BicopFamily, "student" if family == "t" else family)
    return (
        vines.Bicop(family=kind)
        if parameters is None
        else vines.Bicop(family=kind, parameters=np.array(parameters, float)[:, None])
    )


def sample(family, size):
    """Synthetic events: gamma durations and lognormal severities."""
    w = np.random.default_rng(0).random((size, 2))
    u = np.column_stack([w[:, 0], peer(family, TRUE[family]).hinv1(w)])
    return pd.DataFrame(
        {"duration": stats.gamma(3, scale=2).ppf(u[:, 0]), "severity": stats.lognorm(0.8, scale=4).ppf(u[:, 1])}
    )


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        *TRUE.items(),
        ("gaussian", [-0.6]),
        ("gaussian", [0.995]),
        ("t", [-0.3, 11]),
        ("t", [0.99, 2]),
        ("frank", [-5]),
        ("clayton", [25]),
        ("gumbel", [30]),
    ],
)
def test_the_cdfs_are_pyvinecopulibs(family, parameters):
    u = np.random.default_rng(0).uniform(0.001, 0.999, (300, 2))
    u[:100, 1] = u[:100, 0] * 0.999
    found = copula_cdf(
        family, u[None, :, 0], u[None, :, 1], np.array(parameters[:1], float), np.array(parameters[-1:], float)
    )
    np.testing.assert_allclose(found[0], peer(family, parameters).cdf(u), atol=1e-6)


@pytest.mark.parametrize("family", TRUE)
def test_a_sample_recovers_its_copula_and_its_counted_return_periods(family):
    events = sample(family, 4000)
    joint = gr.DurationSeverity(events, interval=1.5)
    assert joint.marginals.query("chosen").index.get_level_values("law").tolist() == ["gamma", "lognormal"]
    assert joint.copulas.parameter[family] == pytest.approx(TRUE[family][0], rel=0.05)
    assert joint.copulas.query("chosen").index.item() in (
        ["gaussian", "t"] if family in ("gaussian", "t") else [family]
    )
    fitted = peer(family)
    fitted.fit(vines.to_pseudo_obs(events.to_numpy()), controls=vines.FitControlsBicop(parametric_method="itau"))
    np.testing.assert_allclose(
        joint.copulas.loc[family, ["parameter", "freedom"]].astype(float).dropna(),
        fitted.parameters.ravel(),
        rtol=0.005,
    )
    for row in joint.return_periods([4, 8, 11], [3, 9, 8]).itertuples():
        long, severe = events.duration >= row.duration, events.severity >= row.severity
        for period, counted in ((row.t_and, (long & severe).sum()), (row.t_or, (long | severe).sum())):
            assert abs(4000 * 1.5 / period - counted) < 2 * counted**0.5  # twice the count's own deviation


def test_the_marginals_and_correlations_are_scipys_with_tied_durations():
    events = gr.events(gr.spi(rain(60, 1)[:, 0])).query("not cut")
    joint = gr.DurationSeverity(events)
    laws = {"exponential": stats.expon, "gamma": stats.gamma, "weibull": stats.weibull_min, "lognormal": stats.lognorm}
    for (name, law), row in joint.marginals.iterrows():
        fitted = laws[law].fit(events[name], floc=0)
        assert row.aic == pytest.approx(
            2 * (len(fitted) - 1) - 2 * laws[law].logpdf(events[name], *fitted).sum(), abs=1e-4
        )
    expected = [
        test(events.duration, events.severity).statistic for test in (stats.pearsonr, stats.spearmanr, stats.kendalltau)
    ]
    np.testing.assert_allclose(joint.correlations, expected)
    for (kind, years), curve in joint.curves().groupby(["kind", "years"]):
        np.testing.assert_allclose(joint.return_periods(curve.duration, curve.severity)[f"t_{kind}"], years, rtol=1e-5)


@given(st.integers(0, 1000), st.floats(0.5, 60), st.floats(0.1, 60))
def test_t_and_is_never_below_t_or_and_the_map_is_each_cells_analysis(seed, duration, severity):
    index = gr.spi(rain(cells=6, seed=seed), scale=1 + seed % 6)
    found = gr.return_period(index, duration=duration, severity=severity)
    assert (found.t_and >= found.t_or).all() and (found.t_or > 0).all() and np.isfinite(found.t_and).all()
    own = gr.DurationSeverity(gr.events(index[:, 2])).return_periods(duration, severity)
    np.testing.assert_allclose([found.t_and[2], found.t_or[2]], own.iloc[0, 2:], rtol=1e-3)


def test_the_drought_under_way():
    index = gr.spi(rain(cells=2))
    index[-8:, 0], index[-9, 0], index[-1, 1] = -1.5, 1, 1
    found, given = gr.return_period(index), gr.return_period(index, duration=8, severity=12)
    assert found.t_and[0] == given.t_and[0] and found.t_and[1].isnull() and found.flag[1] & 32
    with pytest.raises(gr.InputError, match="several places"):
        gr.DurationSeverity(gr.events(index))
