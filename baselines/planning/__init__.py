"""Tasking plans for analysts.

This folder poses a mission and verifies a schedule, and has what both kinds of plan share. `swath`
and `agile` each solve one kind, `report` writes the results, and `missions` joins them all.
"""
