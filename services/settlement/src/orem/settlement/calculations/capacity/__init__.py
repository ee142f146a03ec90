"""S1 to S6 applied to tables, with their traces."""
