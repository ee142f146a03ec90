"""The HTTP API. Each module declares a router."""
