"""The scenario's [fit] section: the method, the terms to estimate and their priors."""
