"""The environment's say in the language. Apart, for a command that has time for no import."""

VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
