"""Step 6: what users get back, as labelled tables and arrays."""
