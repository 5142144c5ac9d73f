"""Turn a trained model into a checked module for the handheld."""

from capnokit.export.exporter import Export, export_model
from capnokit.export.firmware_module import load_firmware_model

__all__ = ["Export", "export_model", "load_firmware_model"]
