"""Reports: each is one HTML file that needs no network and prints well."""

from capnokit.report.capnogram import write_report
from capnokit.report.night import write_apnea_report

__all__ = ["write_apnea_report", "write_report"]
