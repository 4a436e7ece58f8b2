"""The optimum and bounds on it: linear programmes, planes and enumeration."""
