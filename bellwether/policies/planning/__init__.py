"""How many shots go where. It changes what a run costs, and never whether it is valid."""
