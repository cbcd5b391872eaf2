"""Verdicts for counts that were recorded elsewhere. `certificate` puts the parts together."""
