"""Generated models, their cards and the loader that checks them."""
