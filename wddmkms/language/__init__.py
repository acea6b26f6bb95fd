"""Our words on the screen, in other languages. Private."""
