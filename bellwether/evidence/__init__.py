"""The bets and bounds that policies and analyses share. docs/proofs/ proves them."""
