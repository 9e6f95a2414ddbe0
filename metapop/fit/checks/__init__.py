"""Checking a fitted model against the surveys."""
