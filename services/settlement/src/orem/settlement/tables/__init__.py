"""The settlement service's own tables."""
