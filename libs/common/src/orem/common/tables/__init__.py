"""Table declarations, and the one reader and writer that all services use."""
