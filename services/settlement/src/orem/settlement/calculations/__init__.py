"""The settlement service's calculations: its rules applied to tables, with their traces."""
