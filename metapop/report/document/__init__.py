"""Composing a report as a list of blocks."""
