"""One test for every linear question: local settings with chances, a bounded score for each
outcome, and a limit that separable states obey. docs/proofs/ has the proof.
"""
