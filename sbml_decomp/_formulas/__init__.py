"""Formulas: one immutable tree type, and the few things done to it."""
