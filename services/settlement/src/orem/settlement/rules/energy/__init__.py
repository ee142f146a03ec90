"""Energy: the balancing market, bankrupt sellers, dispatch volumes and grid losses (S7–S12)."""
