"""Every constant that shapes a result and that the data do not set, each with its reason."""

# A choice made before the fit needs this many standard errors, so that chance never makes it.
CLEAR_Z = 6.0

# The negative binomial's α. At the low end it is Poisson for any real rate.
EXCESS_RANGE = (1e-6, 1e2)
# Counts are overdispersed once their variance is this much above their mean. Less makes no false events.
NOTABLE_EXCESS = 0.1
# Trials share their events if at least this share of their modulation is common to them.
SHARED_SHARE = 0.3
