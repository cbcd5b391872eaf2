"""From states to circuits on a device's qubits."""
