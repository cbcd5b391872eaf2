"""What is prepared and what is measured. The first qubit is always the left one."""
