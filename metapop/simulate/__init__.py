"""Stochastic simulation of a scenario, and summaries of its runs."""
