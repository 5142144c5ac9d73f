"""Vitals, alarms, quality gate and screening. No I/O; time is counted in samples."""
