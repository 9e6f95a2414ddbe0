"""Turning a table of surveys into visits and sightings by patch and year."""
