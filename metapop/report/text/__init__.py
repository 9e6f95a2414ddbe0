"""Wording results as cards and sentences."""
