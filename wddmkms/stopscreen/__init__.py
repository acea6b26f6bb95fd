"""One stop screen, from its first frame to its dismissal. Private."""
