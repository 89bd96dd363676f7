"""The public functions. Each takes one question through the pipeline."""
