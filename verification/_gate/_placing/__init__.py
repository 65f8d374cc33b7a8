"""Place and name the mistakes of a solver from the residuals of its errors. See docs/method/causes.md."""
