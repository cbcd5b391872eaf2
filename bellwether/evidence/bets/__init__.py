"""Test martingales: each bounds a mean at all times at once."""
