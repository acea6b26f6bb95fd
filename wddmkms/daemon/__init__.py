"""What the stop screen, the holder and the armed service share. Private."""
