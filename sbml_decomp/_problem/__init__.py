"""A model with its experiment and its reading. Each stage is made once, and then kept."""
