"""The hierarchical Bayesian model, which users know as the recommended fit."""
