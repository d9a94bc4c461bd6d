"""Text and pictures for people: the command line and the report."""
