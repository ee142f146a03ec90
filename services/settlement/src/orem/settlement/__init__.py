"""Payments for capacity and energy, and the payment cycle."""
