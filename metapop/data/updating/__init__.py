"""Merging new or corrected surveys into a project."""
