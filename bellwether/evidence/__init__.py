"""The bets and bounds that policies and analyses share. docs/guarantees.md proves them."""
