"""The capacity auction: bids, selection, flow and prices."""
