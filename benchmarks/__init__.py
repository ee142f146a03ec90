"""Speed and memory. Each module has a `measure()` that yields lines to print."""
