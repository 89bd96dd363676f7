"""Who becomes whom in each conversion."""
