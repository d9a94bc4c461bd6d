"""The reference value of a method that has drawn its medians outside JAX."""

import jax.numpy as jnp

from kcjax._kernels.contract import Fit, kernel
from kcjax._kernels.labs import Labs
from kcjax._kernels.medians import Robust, plain_median


@kernel
class DrawnMedian(Robust):
    """What the draws gave, in the user's unit and from the plain median, which keeps all digits."""

    mean: float
    u: float
    ends: tuple[float, float]

    def fit(self, labs: Labs) -> Fit:
        """Restate those figures in the kernel's unit."""
        median, u = plain_median(labs.x, labs.mask), self.u / labs.scale
        kcrv, low, high = (median + offset / labs.scale for offset in (self.mean, *self.ends))
        return Fit(
            kcrv=kcrv,
            u_kcrv=u,
            u_model=u,
            tau=jnp.zeros(()),
            dof=jnp.array(jnp.inf),
            converged=jnp.array(True),
            own_variance=labs.u**2,
            dark_variance=jnp.zeros(()),
            bounds=(low, high),
        )
