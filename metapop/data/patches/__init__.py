"""Turning a table of patches into a landscape."""
