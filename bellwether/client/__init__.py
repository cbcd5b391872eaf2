"""The Python face: the public functions, and the clients for a server and for this process."""
