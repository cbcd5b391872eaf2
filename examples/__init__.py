"""Example files and notebooks. `bellwether examples` writes them into a folder."""
