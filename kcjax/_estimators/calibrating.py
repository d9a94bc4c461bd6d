"""The shared part of the weighted means that can be calibrated."""

from collections.abc import Iterator

import numpy as np

from kcjax._analysis import remedies
from kcjax._analysis.analysis import Analysis
from kcjax._analysis.caveats import small_scatter
from kcjax._analysis.coverage import t_factor
from kcjax._analysis.remedies import setting
from kcjax._engine.compiler import call
from kcjax._estimators.base import Smooth, Weighted
from kcjax._estimators.configured import estimator
from kcjax._estimators.simulating import Simulating
from kcjax._inputs import parameters
from kcjax._kernels import calibration
from kcjax._kernels.contract import Kernel
from kcjax._kernels.tasks import Deviations
from kcjax._kernels.uncertainty import FROM_RESIDUALS
from kcjax._kernels.weighted import WeightedMean
from kcjax._notices import Notice, Remedy

BY_MODEL = Remedy("Take the uncertainty from the model", parameters={"uncertainty": "model"})


def residual_caveats(analysis: Analysis, uncertainty: str) -> Iterator[str]:
    """Warn where an uncertainty from a weighted mean's residuals has collapsed."""
    if uncertainty in FROM_RESIDUALS:
        dof, weights = float(analysis.consistency.dof), analysis.fit.weights
        assert weights is not None
        if uncertainty in ("hhd", "sandwich"):
            # These rest on the residuals of the laboratories that carry the weight.
            dof = max(1.0, 1 / float(weights @ weights) - 1)
        yield from small_scatter(analysis, dof, BY_MODEL)


@estimator
class Calibrating(Simulating, Weighted, Smooth):
    """A weighted mean with the option ``calibrated``. A subclass writes ``_published``."""

    calibrated: bool = False

    def _published(self) -> WeightedMean:
        """Check the method's own parameters, and build its kernel without calibration."""
        raise NotImplementedError

    def _calibration(self) -> Remedy:
        """Turn calibration on, and undo every setting that it cannot honour."""
        cure = remedies.calibration(self, "Calibrate the interval and U(d)")
        label, settings = cure.label, dict(cure.parameters)
        if self.uncertainty == "bootstrap":
            label += ", without the bootstrap"
            settings["uncertainty"] = "model"
        if not self._parameters().get("use_type_b", True):
            label += ", with the Type B parts"
            settings["use_type_b"] = True
        return Remedy(label, parameters=settings)

    def _kernel(self) -> Kernel:
        published = self._published()
        if not parameters.flag("calibrated", self.calibrated):
            return published
        cure = self._calibration()
        if obstacles := [name for name in cure.parameters if name != "calibrated"]:
            clash = setting(obstacles[0], getattr(self, obstacles[0]))
            cause = setting("calibrated", True), " cannot be combined with ", clash
            plain = Remedy("Do not calibrate", parameters={"calibrated": False})
            raise ValueError(Notice(*cause, parameter="calibrated", remedies=[cure, plain]))
        kind = calibration.CALIBRATED[type(published)]
        return kind(**vars(published), coverage=float(self.coverage))

    def _caveats(self, analysis: Analysis) -> Iterator[str]:
        yield from super()._caveats(analysis)
        yield from residual_caveats(analysis, self.uncertainty)

    def _facts(self, analysis: Analysis) -> Iterator[tuple[str, str]]:
        yield from super()._facts(analysis)
        if self.calibrated:
            what = "each u" if self._assumes_no_tau() else "τ"
            yield "Calibrated", f"the interval and U(d) allow for {what} being an estimate"

    def _bilateral(self, analysis: Analysis, found: Deviations) -> Deviations:
        if not self.calibrated:
            return found
        own, dark = call(calibration.allowances, analysis.kernel, analysis.labs, analysis.fit)
        added = np.asarray(own + dark * bool(self.dark_uncertainty))[: len(analysis.data)]
        widened = np.hypot(found.u_d, analysis.labs.scale * np.sqrt(np.add.outer(added, added)))
        return found._replace(U_d=t_factor(np.inf, self.coverage) * widened)
