"""A cohort study: one row for each recording and subject, and the statistics between them.

Nothing is imported here, so that a worker loads neither pandas nor statsmodels.
"""
