"""Tables kept by period, and results as a function of them. Nothing here knows of a store."""
