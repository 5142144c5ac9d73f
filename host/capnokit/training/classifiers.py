"""The public home of `capnokit.learning.classifiers`."""

from capnokit.learning.classifiers import CLASSIFIERS, POLYNOMIAL_ORDERS, classifier, scaled, svm

__all__ = ["CLASSIFIERS", "POLYNOMIAL_ORDERS", "classifier", "scaled", "svm"]
