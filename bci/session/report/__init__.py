"""The page that ends a session."""

from bci.session.report.page import write_report

__all__ = ["write_report"]
