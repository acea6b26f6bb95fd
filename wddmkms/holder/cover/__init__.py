"""The cover: our picture in the place of the console, while no program draws. Private."""
