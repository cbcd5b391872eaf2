"""Simulating states of more than two qubits."""
