"""Detecting a survey table's layout, and reading it with its covariates."""
