"""Compiled kernels for simulation and for exact chains."""
