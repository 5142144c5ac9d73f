"""What the screens and the link see and act on: the patient's case, and the device's status."""
