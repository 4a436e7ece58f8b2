"""The keywords, checked, and the mission that they load."""
