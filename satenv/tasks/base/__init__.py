"""The interface of a task, and the parts that several tasks share."""
