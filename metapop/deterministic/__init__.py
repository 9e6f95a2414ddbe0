"""Deterministic limits, metapopulation capacity and their error bounds."""
