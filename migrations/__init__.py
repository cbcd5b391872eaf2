"""Alembic migrations, applied by the product itself. A released one is never edited."""
