"""Compiling, and the vectors, heaps and sorts that compiled code uses.

Start at `jit`, whose decorators make kernels. Only `internals` reaches into Numba.
"""
