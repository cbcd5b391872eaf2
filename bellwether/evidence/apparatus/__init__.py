"""What an imperfect apparatus does to the evidence, and how it is allowed for."""
