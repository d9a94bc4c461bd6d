"""Turn replicates and expanded uncertainties into standard uncertainties."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray


def expanded_to_standard(expanded: ArrayLike, k: ArrayLike) -> NDArray[np.float64]:
    """Divide expanded uncertainties by their coverage factors.

    Parameters
    ----------
    expanded : array_like
        Expanded uncertainties. Their sign is kept, for later checks to see.
    k : float or array_like
        One coverage factor for all, or one each, matched by position.

    Returns
    -------
    ndarray
        Standard uncertainties.

    Raises
    ------
    ValueError
        If a coverage factor is not positive and finite, or the lengths differ.
    """
    uncertainties, factors = np.asarray(expanded, dtype=float), np.asarray(k, dtype=float)
    if factors.ndim and factors.shape != uncertainties.shape:
        raise ValueError(
            f"Got {factors.size} coverage factors for {uncertainties.size} uncertainties."
        )
    bad = ~(np.isfinite(factors) & (factors > 0))
    if bad.any():
        raise ValueError(f"A coverage factor must be positive and finite, not {factors[bad][0]}.")
    return np.asarray(uncertainties / factors)


def reduce_replicates(
    labels: ArrayLike, values: ArrayLike, type_b: ArrayLike | None = None
) -> pd.DataFrame:
    """Reduce a row for each replicate to a row for each laboratory.

    Parameters
    ----------
    labels : array_like
        The laboratory of each replicate.
    values : array_like
        The replicates, matched to `labels` by position.
    type_b : float or array_like, optional
        The Type B standard uncertainty, which averaging does not reduce. A laboratory's
        rows must agree on it; all but one of them may be NaN.

    Returns
    -------
    DataFrame
        By laboratory, in order of first appearance: the mean ``value``,
        ``u = sqrt(s**2 / n + type_b**2)``, ``type_b`` if given, and ``n``.

    Raises
    ------
    ValueError
        If a label is missing, a value is not finite, a laboratory has a single replicate,
        or its `type_b` is missing, negative or not the same on all its rows.
    """
    names, x = np.asarray(labels, dtype=object), np.asarray(values, dtype=float)
    if x.ndim != 1 or names.shape != x.shape:
        raise ValueError(f"Need one label for each value, got shapes {names.shape} and {x.shape}.")
    codes, labs = pd.factorize(names)
    if (codes < 0).any():
        raise ValueError(f"Replicate {np.argmax(codes < 0) + 1} has no laboratory.")

    def refuse(bad: ArrayLike, fault: str) -> None:
        if np.any(bad):
            raise ValueError(f"Laboratory {labs[np.argmax(bad)]!r} {fault}.")

    refuse(np.bincount(codes, ~np.isfinite(x)) > 0, "has a replicate that is not finite")
    n = np.bincount(codes).astype(float)
    refuse(n < 2, "has one replicate, and a standard deviation needs two")

    # Differences from a laboratory's first replicate keep the digits that a large value
    # would absorb, and scaling them keeps their squares in range.
    origin = x[np.unique(codes, return_index=True)[1]]
    offsets = x - origin[codes]
    scale = np.zeros(len(labs))
    np.maximum.at(scale, codes, np.abs(offsets))
    scale = np.ldexp(1.0, np.frexp(scale)[1] - 1)
    offsets /= scale[codes]
    mean = np.bincount(codes, offsets) / n
    u = scale * np.sqrt(np.bincount(codes, (offsets - mean[codes]) ** 2) / (n * (n - 1)))
    columns = {"value": origin + scale * mean, "u": u}

    if type_b is not None:
        given = np.asarray(type_b, dtype=float)
        if given.ndim and given.shape != x.shape:
            raise ValueError(f"Got {given.size} values of type_b for {x.size} replicates.")
        groups = pd.Series(np.broadcast_to(given, x.shape)).groupby(codes)
        low, high = groups.min().to_numpy(), groups.max().to_numpy()
        refuse(~np.isfinite(high), "has no finite type_b")
        refuse(low < 0, "has a negative type_b")
        refuse(low != high, "has different values of type_b on its replicates")
        columns |= {"u": np.hypot(u, low), "type_b": low}
    return pd.DataFrame(columns | {"n": n}, index=pd.Index(list(labs), name="lab"))
