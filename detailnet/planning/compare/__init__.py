"""Several runs over the same inputs."""
