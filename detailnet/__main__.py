"""``python -m detailnet``."""

from detailnet.cli import main

main()
