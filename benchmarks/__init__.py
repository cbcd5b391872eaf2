"""Benchmarks, the soak and the reproduction of the paper. Run them from the Makefile."""
