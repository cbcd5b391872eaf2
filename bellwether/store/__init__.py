"""The tables, and every transaction. The database is the only truth."""
