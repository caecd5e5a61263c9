"""What has got worse between two runs."""
