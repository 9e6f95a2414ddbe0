"""Questions whose answers draw on exact theory, limits and simulation together."""
