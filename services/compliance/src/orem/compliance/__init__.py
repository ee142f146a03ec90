"""Limits of generating equipment, and the shortfalls that follow."""
