"""Many runs at once: repositories and populations."""
