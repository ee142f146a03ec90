"""The parts of the example case. Each module declares a `Part`."""
