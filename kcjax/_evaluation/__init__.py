"""Data and decisions: what to read, how to fit each measurand, and the document on it."""
