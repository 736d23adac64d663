"""The network inside each settlement: poles, transformers, lines and their voltages."""

from detailnet.distribution.electrical.load_flow import solve_mv
from detailnet.distribution.engineered import lay_out_engineered
from detailnet.distribution.paper import lay_out_paper

__all__ = ["lay_out_engineered", "lay_out_paper", "solve_mv"]
