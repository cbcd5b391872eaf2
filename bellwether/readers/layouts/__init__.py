"""Layouts: a few lines that say where a file's counts are, and what they mean."""
