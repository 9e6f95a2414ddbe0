"""Answers computed from the Markov chain itself, with no sampling."""
