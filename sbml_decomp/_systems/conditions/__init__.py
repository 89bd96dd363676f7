"""The conditions of the method, and the other findings of the check."""
