"""Export trained models for the handheld."""
