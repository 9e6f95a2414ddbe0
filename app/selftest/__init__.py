"""Checking and timing an installed copy of the program."""
