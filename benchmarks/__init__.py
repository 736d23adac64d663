"""Timings of detailnet beside its peers. Run them with ``python -m benchmarks``."""
