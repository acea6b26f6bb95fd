"""systemd's units, the system's and users': their names, runs, failures and logs."""
