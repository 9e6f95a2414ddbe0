"""Reading tables of distances, resistance surfaces and raster covariates."""
