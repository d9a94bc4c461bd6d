"""Reference values and degrees of equivalence for key comparisons."""
