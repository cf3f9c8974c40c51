"""Turning a kernel into machine code. Only this package imports numba, and it normally runs in a child process."""
