"""The network inside each settlement: poles, transformers, lines and their voltages."""

from detailnet.distribution.paper import lay_out_paper

__all__ = ["lay_out_paper"]
