"""The algorithms as policies with Stable-Baselines3's `predict`."""
