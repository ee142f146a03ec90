"""A service's work between its inbox and its outbox. Nothing here knows of the broker."""
