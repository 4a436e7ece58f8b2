"""All that touches numba, and the small helpers of kernels."""
