"""Finding why a program died, in its log."""
