"""Step 4: a model and a tracer network become an augmented model."""
