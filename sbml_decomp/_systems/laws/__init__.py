"""What a rate law says: its sign, its gross flows and its units."""
