"""Describing figures and maps, independently of what draws them."""
