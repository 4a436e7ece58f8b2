"""Every reader."""
