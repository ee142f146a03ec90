"""The five services as a whole: running a case through them, and reading what they stored."""
