"""Proficiency tests, precision studies and reference materials."""
