"""Agent files, the layers of their networks, the picker, and the inputs of `PerSatellite`."""
