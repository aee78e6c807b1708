"""Networks that stay up: the folders that `deploy` writes, and the service that runs them."""
