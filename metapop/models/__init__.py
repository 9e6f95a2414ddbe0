"""Frozen descriptions of models, landscapes and scenarios."""
