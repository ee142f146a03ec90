"""The books as their user sees them: entering tables, naming periods, and what an entry changed."""
