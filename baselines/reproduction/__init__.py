"""The paper's experiments, rerun and set beside its own figures."""
