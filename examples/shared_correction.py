"""Differentiate a reference value with respect to a correction that several laboratories share.

Suppose that the first three laboratories of CCQM-K25 had used one calibrant, whose correction is
0 with a relative standard uncertainty of 1 %. The correction moves their values together, and
through them τ and every weight. Autodiff follows all of that.
"""

import jax
import jax.numpy as jnp

from kcjax import REML, datasets

U_CORRECTION = 0.01

table = datasets.load("ccqm_k25_pcb28")
estimate = REML().to_jax()

with jax.enable_x64(True):
    values, uncertainties = jnp.asarray(table["value"]), jnp.asarray(table["u"])
    shares_calibrant = jnp.arange(len(table)) < 3

    def reference_value(correction):
        return estimate(values * (1 + correction * shares_calibrant), uncertainties).kcrv

    kcrv, sensitivity = map(float, jax.jit(jax.value_and_grad(reference_value))(0.0))

print(f"Reference value:               {kcrv:.2f} ng/g")
print(f"Sensitivity to the correction: {sensitivity / 100:.3f} ng/g per %")
print(f"Its share of the uncertainty:  {abs(sensitivity) * U_CORRECTION:.2f} ng/g")
