"""What is read back from stored rounds: exports, verifications and comparisons."""
