"""What a worker does: claim a detection, and run its rounds for a slice of time."""
