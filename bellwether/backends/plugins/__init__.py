"""Any Qiskit `BackendV2`: an object given in Python, or one that the operator's function makes."""
