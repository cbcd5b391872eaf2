"""Recorded counts: the layouts that files amount to, our own formats, and previews."""
