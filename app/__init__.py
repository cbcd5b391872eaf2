"""HTTP only: the routes, access control and the dashboard. Installed as `bellwether.app`."""
