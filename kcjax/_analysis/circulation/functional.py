"""The least-squares model as a pure JAX function."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from kcjax._analysis.circulation.fit import Settings, members
from kcjax._analysis.functional import as_column, as_values
from kcjax._analysis.method import hooks
from kcjax._engine.settings import own_arithmetic
from kcjax._engine.user_vmap import looped_under_vmap
from kcjax._inputs.circulation import Groups, artefact_groups, refuse_many_rows
from kcjax._inputs.dates import as_times, refuse_other_form
from kcjax._kernels.circulation import ROUNDING, WIDEST_SPAN, Circulation, Schedule
from kcjax._kernels.labs import Results
from kcjax._numerics.masked import smallest


class CirculationEstimate(NamedTuple):
    """What the function from ``LeastSquares.to_jax`` returns."""

    kcrv: Array
    u_kcrv: Array
    tau: Array
    converged: Array
    value: Array
    u: Array
    slope: Array
    u_slope: Array
    d: Array
    u_d: Array

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(map(np.asarray, self))


CirculationEstimate.__module__ = "kcjax"


@own_arithmetic
def _checked(model: Circulation, rows: Schedule) -> CirculationEstimate:
    """Fit, giving NaN for bad input: a traced function cannot raise for its numbers."""
    value, u, type_b = rows.results[:3]
    present = ~jnp.isnan(value)
    sound = jnp.isfinite(value) & (u > 0) & (u <= WIDEST_SPAN * smallest(u, present))
    sound &= (type_b >= 0) & (type_b <= u) & (jnp.isfinite(rows.time) | ~model.drift)
    sound &= jnp.sum((rows.shared / u[:, None]) ** 2, axis=1) <= (1 + ROUNDING) ** 2
    found = model.fit(rows)
    valid = jnp.all(sound | ~present) & found.definite & found.determined
    valid &= ((found.contrasts > 0) | (not model.reml)) & jnp.all(jnp.isfinite(found.value))

    def shown(figures: Array, members: Array) -> Array:
        # Multiplying, unlike selecting, makes the derivatives NaN too.
        absent = ~jnp.any(members & present[:, None], axis=0)
        return jnp.where(absent, jnp.nan, jnp.where(valid, 1.0, jnp.nan) * figures)

    lines = (found.value, found.u, found.lines.slope, found.lines.u_slope)
    values, us, slopes, u_slopes = (shown(figures, rows.artefact) for figures in lines)
    d, u_d = shown(found.d, rows.lab), shown(found.u_d, rows.lab)
    tau, converged = jnp.where(valid, 1.0, jnp.nan) * found.tau, valid & found.converged
    return CirculationEstimate(
        values[0], us[0], tau, converged, values, us, slopes, u_slopes, d, u_d
    )


@jax.jit
def _estimate(model: Circulation, rows: Schedule) -> CirculationEstimate:
    return looped_under_vmap(_checked)(model, rows)


def _members(groups: Groups, field: str, count: int) -> Any:
    if len(groups.codes) != count:
        raise ValueError(
            f"unequal lengths: {field} has {len(groups.codes)} entries for {count} values"
        )
    return members(groups, count, len(groups))


def _times(method: Settings, date: Any, shape: tuple[int, ...]) -> Array:
    if not method.drift:
        return jnp.zeros(shape)
    if date is None:
        raise ValueError("drift=True needs date, the time of each result")
    calendar = False
    if not isinstance(date, Array):
        date, calendar = as_times(date, lambda where: f"row {where[0] + 1}")
    refuse_other_form(method.epoch, calendar=calendar)
    return as_column(date, "date", shape)


def as_function(method: Settings) -> Callable[..., CirculationEstimate]:
    """Wrap the kernel."""
    model = hooks(method).kernel()

    def estimate(
        values: Any,
        uncertainties: Any,
        *,
        type_b: Any = None,
        labels: Any = None,
        artefact: Any = None,
        date: Any = None,
        include: Any = None,
        shared: Mapping[str, Any] | None = None,
    ) -> CirculationEstimate:
        value = as_values(values)
        count, shape = len(value), value.shape
        refuse_many_rows(count)
        labs = Groups.of(range(count) if labels is None else labels, "lab")
        results = Results(
            value,
            as_column(uncertainties, "u", shape),
            as_column(0.0 if type_b is None else type_b, "type_b", shape),
            include=as_column(True if include is None else include, "include", shape),
        )
        parts = [as_column(part, name, shape) for name, part in (shared or {}).items()]
        rows = Schedule(
            results,
            _members(labs, "labels", count),
            _members(artefact_groups(artefact, count), "artefact", count),
            _times(method, date, shape),
            jnp.nan_to_num(jnp.stack(parts, axis=1)) if parts else np.zeros((count, 1)),
            hooks(method)
            .given_weights()
            .numbers(None if labels is None else labs.names, len(labs)),
        )
        found: CirculationEstimate = _estimate(model, rows)
        return found

    return estimate
