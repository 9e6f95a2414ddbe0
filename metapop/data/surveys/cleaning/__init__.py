"""Cleaning visits: choosing a species, and allowing for effort and seasons."""
