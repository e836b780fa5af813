"""Array types, decibels and confidence intervals."""
