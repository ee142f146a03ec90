"""The `orem` command."""
