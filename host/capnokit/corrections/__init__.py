"""Apply a reviewer's edits, with the firmware's own code doing every measurement.

The signal path runs once, and what it reports is kept on a `tape`. Edits change the breaths on
that tape, and the firmware's monitor then hears it again, which takes a tenth of the time.
"""
