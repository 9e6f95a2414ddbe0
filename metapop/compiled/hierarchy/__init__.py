"""The recommended fit's sampler: the model as its kernels see it, and each kind of move."""
