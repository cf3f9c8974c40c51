"""What the numba kernels stand on: array types, compilation and its cache, SIMD lanes, random numbers."""
