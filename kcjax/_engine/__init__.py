"""Running kernels: double precision, padding, compiling, and chunks on threads and devices."""
