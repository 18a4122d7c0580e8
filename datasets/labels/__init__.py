"""Where the seizures are: tables, sidecars, times, and the words that mark one."""
