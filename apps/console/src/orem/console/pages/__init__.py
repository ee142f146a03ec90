"""The pages. Each module declares a router."""
