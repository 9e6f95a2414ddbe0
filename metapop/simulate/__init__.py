"""Stochastic runs."""
