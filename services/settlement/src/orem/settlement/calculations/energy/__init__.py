"""Rules S7–S12 applied to tables, with their traces."""
