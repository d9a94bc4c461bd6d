"""What each kind of analysis shows, as blocks and as JSON."""
