"""The second engine: tracers are stepped along the plain model's course."""
