"""Measuring the distances between patches: straight, edge to edge or least-cost."""
