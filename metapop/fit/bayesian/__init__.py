"""The Bayesian method, which has weak priors and no patch or regional effects."""
