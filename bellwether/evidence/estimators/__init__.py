"""Which settings and scores estimate each quantity."""
