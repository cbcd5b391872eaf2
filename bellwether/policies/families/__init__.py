"""What the policies for one quantity, or under one bound, have in common."""
