"""Estimating a model's parameters from surveys."""
