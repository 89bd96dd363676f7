"""What the user states. Nothing heavy is imported here, so that `--help` is instant."""
