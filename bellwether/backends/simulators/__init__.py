"""Backends that draw their counts on this machine, and the processes that they run in."""
