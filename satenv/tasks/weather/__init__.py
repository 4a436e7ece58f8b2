"""The weather task: a low error of the Kalman filters that track Lorenz-63 at the targets."""
