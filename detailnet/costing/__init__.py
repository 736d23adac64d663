"""Discounting, costing methods, bills of quantities and project finance."""

from detailnet.costing.finance import ProjectFinance, project_finance

__all__ = ["ProjectFinance", "project_finance"]
