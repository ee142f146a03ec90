"""The settlement service's rules: pure functions, with no I/O and no clock."""
