"""The circuits behind recorded counts, which say what was measured."""
