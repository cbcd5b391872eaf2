"""Any SDK: the lab fetches each circuit as OpenQASM 2, and sends its counts back."""
