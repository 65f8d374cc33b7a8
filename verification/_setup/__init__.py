"""Put a working Firedrake into the current environment."""

from verification._setup._install import install, is_ready
from verification._setup._steps import SetupError

__all__ = ["SetupError", "install", "is_ready"]
