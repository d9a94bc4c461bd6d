"""A certified value, and the budget of its uncertainty."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from kcjax._analysis.analysis import Analysis
from kcjax._analysis.method import hooks
from kcjax._analysis.rounds.material import SIGNIFICANT, HomogeneityStudy, StabilityStudy
from kcjax._notices import Notice, Remedy, parameter

TERMS = ("characterisation", "homogeneity", "stability")


class Budget:
    """The terms in the unit of the characterisation. Each study has a calibration of its own."""

    def __init__(
        self,
        characterisation: Analysis,
        homogeneity: HomogeneityStudy | None,
        stability: StabilityStudy | None,
        other: Mapping[str, float],
        k: float,
    ) -> None:
        self.characterisation, self.other, self.k = characterisation, other, k
        self.homogeneity, self.stability = homogeneity, stability
        self.value = float(characterisation.headline.kcrv)
        terms = {"characterisation": float(characterisation.headline.u_kcrv)}
        self.studies: dict[str, HomogeneityStudy | StabilityStudy] = {}
        if homogeneity is not None:
            terms["homogeneity"] = self._scaled("homogeneity", homogeneity, homogeneity.u_bb)
        if stability is not None:
            if stability.method.shelf_life is None:
                cause = "the stability study gives no uncertainty without ", parameter("shelf_life")
                raise ValueError(Notice(*cause, parameter="shelf_life"))
            terms["stability"] = self._scaled("stability", stability, stability.u_lts)
        u = pd.Series({**terms, **other}, dtype=float).rename_axis("term")
        self.u = float(np.hypot.reduce(u.to_numpy()))
        if not np.isfinite(self.u):
            raise ValueError("the characterisation has no finite uncertainty: use another method")
        relative, share = u / (abs(self.value) or np.nan), (u / (self.u or np.nan)) ** 2
        self.table = pd.DataFrame({"u": u, "relative": relative, "share": share})
        self.notices = list(self._caveats())

    def _scaled(self, name: str, study: HomogeneityStudy | StabilityStudy, u: float) -> float:
        if study.mean * np.sign(self.value) <= 0:
            raise ValueError(
                f"the {name} study's term is taken relative to its mean, {study.mean:g}, and "
                f"cannot be scaled to a value of {self.value:g}: give it as a further term instead"
            )
        self.studies[name] = study
        return u * self.value / study.mean

    def _caveats(self) -> Iterator[str]:
        """Yield the warnings that arise from putting the studies together."""
        main = self.characterisation.headline
        if self.stability and self.stability.p_value < SIGNIFICANT:
            yield "The material changes significantly with time, and U does not allow for that."
        for name, study in self.studies.items():
            if abs(study.mean) < 3 * study.x.std() or abs(self.value) < 3 * main.u_kcrv:
                yield Notice(
                    f"The {name} study's term is scaled by the ratio of the value to the study's "
                    "mean, which means little so near 0. Give it as a further term instead."
                )
        if hooks(self.characterisation.method).parameters().get("u_material") and self.homogeneity:
            yield Notice(
                "The material's inhomogeneity may count twice: in the homogeneity study, and in ",
                parameter("u_material"),
                ".",
                parameter="u_material",
                remedies=[Remedy("Leave it to the study", "", {"u_material": 0})],
            )
        chosen = hooks(self.characterisation.method).parameters()
        if chosen["coverage_factor"] not in (None, self.k) or chosen["coverage"] != 0.95:
            yield (
                f"The characterisation's own coverage has no bearing on U, which has k = "
                f"{self.k:g}. Give the certified value its own coverage factor."
            )
        if (share := self.table["share"].iloc[0]) > 0:
            dof = main.dof / share**2  # Welch-Satterthwaite, with the other terms as exact
            held, meant = 2 * special.stdtr(dof, self.k) - 1, 2 * special.ndtr(self.k) - 1
            if held < meant - 0.05:
                yield Notice(
                    f"U rests on only about {dof:.0f} degrees of freedom, so k = {self.k:g} "
                    f"covers {100 * held:.0f} %, not {100 * meant:.0f} %. For that, take k = "
                    f"{special.stdtrit(dof, (1 + meant) / 2):.1f}.",
                )
