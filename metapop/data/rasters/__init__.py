"""Reading raster files, reprojecting them, and finding patches in them."""
