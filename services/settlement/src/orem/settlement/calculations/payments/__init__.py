"""The payment cycle, from obligations to statements."""
