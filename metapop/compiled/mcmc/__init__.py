"""Compiled Markov chain Monte Carlo updates for the hierarchical model."""
