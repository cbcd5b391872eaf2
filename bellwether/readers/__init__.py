"""The one layer that turns files, as people save them, into requests."""
