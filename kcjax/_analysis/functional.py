"""An estimator as a pure JAX function."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from kcjax._analysis.method import Method, hooks
from kcjax._engine.settings import own_arithmetic
from kcjax._engine.user_vmap import looped_under_vmap
from kcjax._inputs.correlation import read_correlation, refuse_indefinite, refuse_too_many
from kcjax._kernels import tasks
from kcjax._kernels.contract import Kernel
from kcjax._kernels.correlated import LEAST_EIGENVALUE
from kcjax._kernels.labs import Correlation, Results

_NEEDS_DOUBLE = (
    "kcjax computes in double precision. Call jax.config.update('jax_enable_x64', True), or work "
    "inside `with jax.enable_x64(True):`, and create the arrays after that as float64"
)


class Estimate(NamedTuple):
    """What a function from ``to_jax`` returns."""

    kcrv: Array
    u_kcrv: Array
    tau: Array
    converged: Array

    def __reduce__(self) -> tuple[Any, ...]:
        # JAX's arrays would lose digits if they were opened in single precision.
        return type(self), tuple(map(np.asarray, self))


Estimate.__module__ = "kcjax"


@own_arithmetic
def _checked(kernel: Kernel, fewest: int, results: Results) -> Estimate:
    """Fit, giving NaN for bad input: a traced function cannot raise for its numbers."""
    present = ~jnp.isnan(results.value)
    if results.include is not None:  # An excluded laboratory may have u = 0.
        results = results._replace(u=jnp.where(~results.include & (results.u == 0), 1.0, results.u))
    sound = jnp.isfinite(results.value) & jnp.isfinite(results.u) & (results.u > 0)
    if results.type_b is not None:
        sound &= (results.type_b >= 0) & (results.type_b <= results.u)
    if results.dof is not None:
        sound &= ~(results.dof <= 0)
    if results.n is not None:
        alone = results.n == 1 if results.dof is None else (results.n == 1) & jnp.isnan(results.dof)
        has_type_a = results.u > (0.0 if results.type_b is None else results.type_b)
        counts = True if results.include is None else results.include
        sound &= ~((results.n < 1) | (alone & has_type_a & counts))
    solution = tasks.solve(kernel, results)
    main, labs = solution.headline, solution.labs
    valid = jnp.all(sound | ~present) & (labs.p >= fewest) & kernel.applies(labs)
    if labs.correlation is not None:
        matrix = jax.lax.stop_gradient(labs.correlation.matrix)
        lower = jnp.linalg.cholesky(matrix - LEAST_EIGENVALUE * jnp.eye(len(matrix)))
        faults = jnp.abs(matrix - matrix.T) + jnp.abs(jnp.diagonal(matrix) - 1)
        valid &= jnp.all(jnp.isfinite(lower) & (faults <= 1e-9))
    # Multiplying, unlike selecting, makes the derivatives NaN too.
    poison = jnp.where(valid, 1.0, jnp.nan)
    return Estimate(
        poison * main.kcrv, poison * main.u_kcrv, poison * main.tau, valid & main.converged
    )


@jax.jit
def _estimate(kernel: Kernel, fewest: int, results: Results) -> Estimate:
    fit = _checked if results.correlation is None else looped_under_vmap(_checked)
    return fit(kernel, fewest, results)


def as_column(given: Any, field: str, shape: tuple[int, ...] | None = None) -> Array:
    """Return an argument in double precision, or as flags, broadcast to any ``shape``."""
    array = jnp.asarray(given)
    if jnp.issubdtype(array.dtype, jnp.floating) and array.dtype != jnp.float64:
        raise ValueError(f"{field} is {array.dtype}, but {_NEEDS_DOUBLE}")
    if shape is not None and array.shape not in ((), shape):
        raise ValueError(f"unequal lengths: {field} has shape {array.shape}, values {shape}")
    return jnp.broadcast_to(array, shape or array.shape).astype(
        bool if field == "include" else float
    )


def as_values(values: Any) -> Array:
    """Return the values of one comparison, in double precision."""
    if jnp.result_type(float) != jnp.float64:
        raise ValueError(f"JAX is in single precision, but {_NEEDS_DOUBLE}")
    if (value := as_column(values, "values")).ndim != 1:
        raise ValueError(f"values has shape {value.shape}: give one comparison, or use jax.vmap")
    return value


def _matrix(given: Any, values: Any, count: int) -> Array:
    """Return the correlations. Labels are those of a Series of values, or 1, 2, 3, …."""
    if isinstance(given, Mapping | pd.DataFrame | pd.Series):
        labels = values.index if isinstance(values, pd.Series) else pd.RangeIndex(1, count + 1)
        given = read_correlation(given, labels)[0]
        refuse_indefinite(given, labels)
    refuse_too_many(count)
    if (matrix := as_column(given, "correlation")).shape != (count, count):
        raise ValueError(f"correlation has shape {matrix.shape}, but there are {count} values")
    return matrix


def as_function(method: Method, check: Callable[[Results], None]) -> Callable[..., Estimate]:
    """Wrap a method's kernel. ``check`` raises for what the shapes alone show to be wrong."""
    if hooks(method).resamples():
        raise ValueError(
            f"{hooks(method).title()} simulates outside JAX, so it has no pure function: choose "
            "another uncertainty, such as 'delta'"
        )
    kernel = hooks(method).kernel()

    def estimate(
        values: Any,
        uncertainties: Any,
        *,
        dof: Any = None,
        n: Any = None,
        type_b: Any = None,
        include: Any = None,
        correlation: Any = None,
    ) -> Estimate:
        value = as_values(values)
        given = {"u": uncertainties, "type_b": type_b, "n": n, "dof": dof, "include": include}
        columns: dict[str, Any] = {
            k: as_column(v, k, value.shape) for k, v in given.items() if v is not None
        }
        results = Results(value, extra=hooks(method).extra(None, len(value)), **columns)
        if correlation is not None:
            results = results._replace(
                correlation=Correlation(_matrix(correlation, values, len(value)))
            )
        check(results)
        found: Estimate = _estimate(kernel, hooks(method).fewest(), results)
        return found

    return estimate
