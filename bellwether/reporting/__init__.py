"""Results as tables, figures and a certificate."""
