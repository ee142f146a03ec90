"""A service's own database."""
