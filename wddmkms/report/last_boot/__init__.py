"""The crash that ended the boot before this one, from what pstore and kdump saved of it."""
