"""A solver of one's own, as a program: y' = −y² from y(0) = 1 by Heun's method. Any language would do."""

import sys

steps = int(sys.argv[1])
dt, y = 1 / steps, 1.0
for _ in range(steps):
    predictor = y - dt * y**2
    y -= dt * (y**2 + predictor**2) / 2
print(f"final: {abs(y - 1 / 2):.6e}")
