"""Questions about results: what if, what changed, and where the operator differs."""
