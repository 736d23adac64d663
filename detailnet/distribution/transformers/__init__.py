"""Where transformers and plants stand, and what each one feeds."""
