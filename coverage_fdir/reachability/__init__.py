"""Where a linear system can go under bounded inputs."""
