"""Pictures and the HTML report, drawn from public results."""
