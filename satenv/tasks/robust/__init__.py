"""The robust task: the worst of several groups of targets and of coverage."""
