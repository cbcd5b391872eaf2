"""The routes. They stay thin: the rules live in the engine."""
