"""Tasking plans for analysts."""
