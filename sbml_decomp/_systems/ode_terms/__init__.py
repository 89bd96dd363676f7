"""Flows between the terms of ODEs."""
