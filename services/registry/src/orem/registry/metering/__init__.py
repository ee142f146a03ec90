"""Metering files in the market's format 80020."""
