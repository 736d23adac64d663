"""The Benin settlement model."""
