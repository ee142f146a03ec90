"""S1 to S6: must-run refusals, DPM contracts and the payment for auction capacity."""
