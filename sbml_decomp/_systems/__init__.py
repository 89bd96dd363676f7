"""Step 2: a flat model becomes one compartmental system for each moiety."""
