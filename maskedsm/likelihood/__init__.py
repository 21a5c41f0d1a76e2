"""Arrays in; the log-likelihood, its score and its Hessian out."""
