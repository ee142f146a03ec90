"""The HTTP API and the web console: a client of the services, with no rules of its own."""
