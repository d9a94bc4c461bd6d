import _thread
import signal
import threading
import time

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from kcjax._engine import compiler, device, programs
from kcjax._engine.threads import checkpoint, on_threads


def test_results_keep_their_order():
    assert on_threads(lambda k: time.sleep(0.01 * (k % 3)) or k, range(9), 3) == list(range(9))


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_or_ctrl_c_ends_all_work_even_nested(error):
    running, before = threading.Event(), threading.active_count()

    def endless(_):
        running.set()
        while True:
            checkpoint()
            time.sleep(0.001)

    def work(item):
        if item:
            return on_threads(endless, range(2), 2)
        running.wait()
        return _thread.interrupt_main() if error is KeyboardInterrupt else 1 / 0

    # A shell's background job ignores Ctrl+C, and would wait here for ever.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(error):
            on_threads(work, range(5), 2)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert threading.active_count() <= before


def test_threads_that_want_one_program_build_it_once_and_in_double_precision():
    traced = []

    def function(number):
        traced.append(number)
        time.sleep(0.05)
        return number + 1e-12

    found = on_threads(lambda number: compiler.call(function, number), [1.0, 2.0, 3.0], 3)
    assert found == [1 + 1e-12, 2 + 1e-12, 3 + 1e-12]
    assert len(traced) == 1


def test_stacks_of_matrices_on_every_thread_do_not_deadlock():
    def function(matrices):
        lower = jnp.linalg.cholesky(matrices)
        inverse = jax.scipy.linalg.solve_triangular(lower, jnp.swapaxes(lower, -1, -2), lower=True)
        return jnp.linalg.eigvalsh(matrices), lower, inverse

    roots = np.random.default_rng(0).normal(size=(4, 8, 24, 48))
    matrices = roots @ roots.mT
    lower = np.linalg.cholesky(matrices)
    expected = np.linalg.eigvalsh(matrices), lower, np.linalg.solve(lower, lower.mT)
    for found in on_threads(lambda _: compiler.call(function, matrices), range(64), 8):
        for part, wanted in zip(found, expected, strict=True):
            np.testing.assert_allclose(part, wanted, atol=1e-10)


def test_programs_run_on_our_own_device_and_else_on_jaxs(monkeypatch):
    def client():
        program = programs.build(jnp.negative, (np.ones(2, np.float32),), "two", False)
        (found,) = program.run(np.ones(2, np.float32))
        assert list(np.asarray(found)) == [-1, -1]
        return found.device.client

    assert client() is device.inline_device().client
    monkeypatch.setattr(programs, "inline_device", lambda: "a device that JAX refuses")
    assert client() is jax.devices()[0].client
