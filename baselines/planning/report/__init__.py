"""What planning writes: the files of plans and of pass tables, and a plan's page."""
