"""Checking the operator's reports by the services' own rules, with no service running."""
