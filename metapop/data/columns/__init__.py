"""Inferring what each column of a table holds, and reading ids and covariates."""
