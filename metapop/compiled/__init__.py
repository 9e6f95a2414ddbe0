"""What the compiled kernels share: the compiler's set-up, vectors and random numbers."""
