"""States to measure, as people write them down."""
