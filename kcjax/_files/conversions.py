"""Turn replicates into a mean and its standard uncertainty."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def reduce_replicates(
    labels: ArrayLike, values: ArrayLike, type_b: ArrayLike | None = None
) -> pd.DataFrame:
    """Return each laboratory's mean ``value``, ``u``, any ``type_b`` and ``n``, in their order.

    Averaging does not reduce ``type_b``. A laboratory's rows must agree on it, or be NaN.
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
