"""Step 3: a question about the systems becomes a network of linear tracer pools."""
