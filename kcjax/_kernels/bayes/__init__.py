"""Kernels whose result is a posterior distribution, and the quadrature that they share."""
