"""The import pipeline, which infers settings and accounts for every row."""
