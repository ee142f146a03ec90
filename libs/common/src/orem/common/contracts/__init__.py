"""What crosses a service's boundary: its commands, its events and their tables."""
