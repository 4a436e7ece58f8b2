"""One folder for each objective."""
