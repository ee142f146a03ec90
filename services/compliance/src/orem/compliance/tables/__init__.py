"""The compliance service's own tables."""
