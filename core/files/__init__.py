"""Writing results, and reading the profile files of other programs."""
