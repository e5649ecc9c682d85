"""A batch for a reviewer: one page, with no scripts and nothing to fetch."""

from amc_ir.reports.html.page import render

__all__ = ["render"]
