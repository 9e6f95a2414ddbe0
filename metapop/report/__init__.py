"""Results as words, figure descriptions and files."""
