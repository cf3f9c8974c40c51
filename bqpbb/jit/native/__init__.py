"""Providing the machine code of kernels, from a cache or from child processes that compile it, without numba."""
