"""IBM devices, through Qiskit Runtime."""
