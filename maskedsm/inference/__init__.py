"""Profile likelihood, bootstraps, tests and prediction intervals."""
