"""The GPU paths against their CPU kernels: `python -m aifa.gpu_check`.

It imports only NumPy, SciPy, Numba, torch and Pyro, so that it runs in a cluster's own image.
"""
