"""The mathematics of replicated results: NumPy, where JAX would add only compiling."""
