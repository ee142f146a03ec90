"""Running the suite for real: services as processes, access, backups and contracts."""
