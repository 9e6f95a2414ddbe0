"""Reading and writing vector GIS files, and finding coordinate systems."""
