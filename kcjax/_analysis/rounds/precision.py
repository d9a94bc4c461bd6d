"""A precision study of one material, and the tests of its laboratories' consistency."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kcjax._analysis.rounds.study import Replicated
from kcjax._inputs.checks import listed
from kcjax._inputs.measurements import Measurements
from kcjax._kernels.rounds import outliers
from kcjax._kernels.rounds.anova import Floats
from kcjax._kernels.rounds.mixed import reml
from kcjax._notices import Notice

LIMIT_FACTOR = 2.8
"""Turns a standard deviation into the difference of two results that is rarely exceeded."""
LEVELS = (0.05, 0.01, 0.005)
TESTS = {
    "cochran": "Cochran's test of the largest variance",
    "grubbs_low": "Grubbs's test of the lowest mean",
    "grubbs_high": "Grubbs's test of the highest mean",
    "double_low": "Grubbs's test of the two lowest means",
    "double_high": "Grubbs's test of the two highest means",
}


def _squares(x: Floats) -> float:
    return float(np.sum((x - x.mean()) ** 2))


class PrecisionStudy(Replicated):
    """Repeatability and reproducibility. No result is removed."""

    def __init__(self, method: Any, data: Measurements) -> None:
        super().__init__(method, data, "laboratories")
        self.mean = self.origin + float(self.found.mean)
        if method.method == "reml":
            best = reml(self.cells)
            self.mean = self.origin + best.level
            self.s_between = (best.gamma * best.variance) ** 0.5
            self.repeatability = best.variance**0.5 if self.found.ms_within else 0.0
        self.reproducibility = float(np.hypot(self.repeatability, self.s_between))
        # Only laboratories with replicates have a variance to test.
        sizes, counts = np.unique(self.cells.n[self.cells.n > 1], return_counts=True)
        self.usual_n, self.replicated = int(sizes[np.argmax(counts)]), int(counts.sum())

    @cached_property
    def labs(self) -> pd.DataFrame:
        """Each included laboratory's mean and standard deviation, with Mandel's h and k."""
        table, d = self.by_group(), self.cells.mean - self.found.mean
        table["h"] = d / (np.sqrt(d @ d / (self.p - 1)) or np.nan)
        table["k"] = table["sd"] / (np.sqrt((table["sd"] ** 2).mean()) or np.nan)
        return table

    @cached_property
    def limits(self) -> pd.DataFrame:
        """The limits of |h| and k, by level."""
        p, n = self.replicated, self.usual_n
        h = [outliers.deviation(level, self.p) for level in LEVELS]
        k = [np.sqrt(p * outliers.variance_share(level, p, n)) for level in LEVELS]
        return pd.DataFrame({"h": h, "k": k}, pd.Index(LEVELS, name="level"))

    def _test(self, statistic: float, limits: list[float], who: Any, sign: int = 1) -> list[Any]:
        """Return a row of ``tests``. With a sign of −1, a low statistic signals."""
        if np.isnan([statistic, *limits]).any():
            return [np.nan, *limits, (), "not tested"]
        beyond = sum(sign * statistic > sign * limit for limit in limits)
        labs = tuple(self.names[who].tolist())
        return [statistic, *limits, labs, ("none", "straggler", "outlier")[beyond]]

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Cochran's and Grubbs's tests."""
        p, q, levels = self.p, self.replicated, LEVELS[:2]
        variance = np.nan_to_num(self.labs["sd"].to_numpy() ** 2)
        limits = [outliers.variance_share(level / q, q, self.usual_n) for level in levels]
        largest = variance >= variance.max() * (1 - 1e-9)
        rows = [self._test(variance.max() / (variance.sum() or np.nan), limits, largest)]

        d = self.cells.mean - self.cells.mean[0]
        d, squares = d - d.mean(), _squares(d) or np.nan
        limits = [outliers.deviation(level / p, p) for level in levels]
        for far in (-d, d):
            furthest = far >= far.max() * (1 - 1e-9)
            rows.append(self._test(far.max() / np.sqrt(squares / (p - 1)), limits, furthest))
        limits = [outliers.double_grubbs(level, p) for level in levels]
        for order in (np.argsort(d, kind="stable"), np.argsort(-d, kind="stable")):
            rest = _squares(d[order[2:]]) if p > 3 else np.nan
            rows.append(self._test(rest / squares, limits, order[:2], -1))
        columns = ["statistic", "limit_5", "limit_1", "labs", "verdict"]
        return pd.DataFrame(rows, pd.Index(list(TESTS), name="test"), columns)

    def caveats(self) -> Iterator[str]:
        """Yield the warnings."""
        yield from super().caveats()
        verdicts = self.tests["verdict"]
        for name, test in self.tests[verdicts == "outlier"].iterrows():
            # One outlier is enough to fail the test of two.
            single = str(name).replace("double", "grubbs")
            if single == name or verdicts[single] != "outlier":
                yield Notice(
                    f"{TESTS[str(name)]} finds an outlier: {listed(test['labs'])}. "
                    "Nothing was removed. If the panel finds a cause, exclude the results with "
                    "that reason.",
                    labs=test["labs"],
                )
