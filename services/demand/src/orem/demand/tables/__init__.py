"""The tables that only the demand service reads and makes."""
