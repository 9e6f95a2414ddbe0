"""Run by hand: `python packaging/run.py python tests/benchmarks/run.py NAME`."""
