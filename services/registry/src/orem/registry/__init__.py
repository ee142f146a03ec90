"""Units, contracts and the registers that the other services work from."""
