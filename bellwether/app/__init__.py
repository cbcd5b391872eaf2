"""The API, the dashboard and the command line."""
