"""Moieties: the weightings that follow from the pairings."""
