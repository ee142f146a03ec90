"""The report's sections. Each module declares a `Section`."""
