"""`detailnet serve`: a local web application over one folder of ordinary files."""
