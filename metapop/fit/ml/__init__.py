"""The maximum-likelihood methods: transitions, snapshot and counts."""
