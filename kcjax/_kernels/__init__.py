"""The mathematics of every method, in pure JAX: arrays in, a NamedTuple out."""
