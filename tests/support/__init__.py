"""Scenarios, invented files and drivers that several tests share."""
