"""One module per part. Each driver is handed its bus."""
