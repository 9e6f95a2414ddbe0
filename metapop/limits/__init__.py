"""Deterministic limits and the approximations around them."""
