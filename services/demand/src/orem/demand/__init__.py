"""The demand for capacity, and the limits on what may meet it."""
