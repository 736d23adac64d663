"""Where poles, lines and service drops go."""
