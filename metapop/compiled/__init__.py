"""The numba toolchain, and the compiled kernels that several layers share."""
