"""What events move."""
