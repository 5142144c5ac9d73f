"""An editor in the browser, for correcting breaths and excluding or labelling spans."""

from capnokit.review.session import serve_review

__all__ = ["serve_review"]
