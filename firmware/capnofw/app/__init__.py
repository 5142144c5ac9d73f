"""The main loop, and what it needs to start, to raise technical alarms and to recover."""
