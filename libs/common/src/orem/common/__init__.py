"""What every service shares: exact numbers, rules, traces, tables, contracts and plumbing."""
