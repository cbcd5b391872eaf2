"""Python objects in place of files."""
