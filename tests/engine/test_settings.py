"""Whatever a user has set in JAX, kcjax gives the same numbers and keeps a sound cache."""

import os

import jax
import numpy as np
import pandas as pd
import pytest
from support import ignore_caveats, run_python

from kcjax import REML, DerSimonianLaird, GraybillDeal, Median, fit_batch
from kcjax._engine import compiler
from kcjax._engine.threads import on_threads

pytestmark = ignore_caveats

VALUE, U = np.array([10.1, 10.9, 9.7, 10.4, 11.3]), np.array([0.11, 0.23, 0.17, 0.31, 0.29])
AWKWARD = {
    "jax_check_tracer_leaks": True,
    "jax_debug_infs": True,
    "jax_debug_nans": True,
    "jax_default_matmul_precision": "BF16_BF16_F32",
    "jax_disable_jit": True,
    "jax_error_checking_behavior_nan": "raise",
    "jax_no_tracing": True,
    "jax_numpy_dtype_promotion": "strict",
    "jax_numpy_rank_promotion": "raise",
    "jax_transfer_guard": "disallow_explicit",
}


@pytest.fixture
def awkward(monkeypatch, tmp_path):
    """A function that sets all of those for every thread, as at the start of a new process."""
    before = dict(jax.config.values)

    def begin():
        monkeypatch.setenv("KCJAX_CACHE_DIR", str(tmp_path))
        monkeypatch.setattr(compiler, "_programs", {})
        for name, value in AWKWARD.items():
            jax.config.update(name, value)

    yield begin
    for name in AWKWARD:
        jax.config.update(name, before[name])


def test_a_lower_precision_for_products_is_neither_used_nor_kept(monkeypatch, tmp_path):
    """Generalised least squares, in NumPy."""
    correlation = 0.3 + 0.7 * np.eye(5)
    covariance = correlation * np.outer(U, U)
    u_d = np.sqrt(U**2 - 1 / np.linalg.inv(covariance).sum())
    monkeypatch.setenv("KCJAX_CACHE_DIR", str(tmp_path))
    for precision in ("BF16_BF16_F32", None):
        monkeypatch.setattr(compiler, "_programs", {})
        with jax.default_matmul_precision(precision):
            found = GraybillDeal().fit(VALUE, U, correlation=correlation).doe_["u_d"]
        np.testing.assert_allclose(found, u_d, rtol=1e-12)


def test_fits_and_what_follows_them_are_the_same_under_awkward_settings(awkward):
    def figures():
        batch = fit_batch(DerSimonianLaird(), [VALUE, [np.nan, *VALUE[1:]]], U)
        models = [REML(doe="leave_one_out"), Median()]
        tables = on_threads(lambda model: model.fit(VALUE, U).doe_, models, 2)
        return pd.concat([*tables, pd.DataFrame({"d": batch.kcrv, "u_d": batch.u_kcrv})])

    expected = figures()
    awkward()
    pd.testing.assert_frame_equal(figures(), expected, check_exact=True)
    assert {name: jax.config.values[name] for name in AWKWARD} == AWKWARD


@pytest.mark.parametrize("setting", [jax.disable_jit, jax.debug_nans, jax.no_execution])
def test_a_setting_for_one_block_is_left_as_it_was(setting):
    expected = DerSimonianLaird().fit(VALUE, U).doe_
    with setting(True):
        before = dict(jax.config.values)
        found = DerSimonianLaird().fit(VALUE, U).doe_
        assert jax.config.values == before
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_jaxs_own_cache_and_fast_arithmetic_leave_ours_sound(tmp_path):
    script = """
import os, shutil, jax, numpy as np
from kcjax._engine import compiler
from kcjax._numerics.masked import others
for step in range(3):
    if step == 1:
        shutil.rmtree(os.environ["KCJAX_CACHE_DIR"])
    compiler._programs.clear()
    print(*compiler.call(others, np.array([1.0, 2.0, 4.0])))
print(*compiler.call(lambda x, y: (x + y) - y, np.ones(2), np.full(2, 1e20), tuned=True))
print(len(os.listdir("jax")))
jax.jit(lambda x: x + 1)(1.0)
print(len(os.listdir("jax")) > 0)
"""
    (tmp_path / "jax").mkdir()
    settings = {
        "KCJAX_CACHE_DIR": str(tmp_path / "ours"),
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        "XLA_FLAGS": "--xla_cpu_enable_fast_math=true",
    }
    lines = run_python("-c", script, env=os.environ | settings, cwd=tmp_path).splitlines()
    assert lines[:3] == ["6.0 5.0 3.0"] * 3
    assert lines[3] == "0.0 0.0"  # as IEEE 754 rounds it
    assert lines[4:] == ["0", "True"]  # JAX's cache holds nothing of ours, and still works


def test_a_pure_function_keeps_its_precision_inside_the_users_program():
    correlation = 0.3 + 0.7 * np.eye(5)
    weights = np.linalg.inv(correlation * np.outer(U, U)).sum(axis=0)
    estimate = GraybillDeal().to_jax()
    both = jax.value_and_grad(lambda value: estimate(value, U, correlation=correlation).kcrv)
    with (
        jax.enable_x64(True),
        jax.default_matmul_precision("BF16_BF16_F32"),
        jax.numpy_rank_promotion("raise"),
    ):
        kcrv, slopes = both(VALUE)
    np.testing.assert_allclose(kcrv, weights @ VALUE / weights.sum(), rtol=1e-12)
    np.testing.assert_allclose(slopes, weights / weights.sum(), rtol=1e-12)
