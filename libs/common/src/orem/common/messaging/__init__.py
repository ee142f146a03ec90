"""Carrying messages over NATS JetStream."""
