"""The searches that take turns to improve a front from the root, when time may run out."""
