"""Step 5: roadrunner integrates the augmented model, and the run checks itself."""
