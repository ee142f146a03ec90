"""One module for each service: its `DECLARED` lists what holds of its tables."""
