"""Results as documents: registers, their signatures, and the audit bundle."""
