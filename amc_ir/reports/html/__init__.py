"""Reports for a reviewer: each is one page, with no scripts and nothing to fetch."""

from amc_ir.reports.html.page import render, render_program, render_sweep

__all__ = ["render", "render_program", "render_sweep"]
