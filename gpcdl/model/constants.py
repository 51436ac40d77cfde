"""Every constant that shapes a result and that the data do not set, each with its reason."""

# A choice made before the fit needs this many standard errors, so that chance never makes it.
CLEAR_Z = 6.0

# The negative binomial's α. At the low end it is Poisson for any real rate.
EXCESS_RANGE = (1e-6, 1e2)
# Counts are overdispersed once their variance is this much above their mean. Less makes no false events.
NOTABLE_EXCESS = 0.1
# Trials share their events if at least this share of their modulation is common to them.
SHARED_SHARE = 0.3

# Events' sizes are a mixture of this many Gaussians, each fitted to an equal share of the events.
SIZE_GROUPS = 4
# No group is narrower than this share of its mean, or the sizes that it shrinks would narrow it further.
LEAST_SIZE_SPREAD = 0.12
# Two imagined events, this far either side of each group's mean, keep it open while there are few real ones.
IMAGINED_SPREAD = 0.4
# This share of the events may have any size, so that an unusual one is still found.
OUTLIER_SHARE = 0.02
# Events smaller than this, in standard deviations of the matched filter, would only imitate the noise.
LEAST_Z = 2.5
# A candidate is weighed as an event when its log odds at its best onset are above this. Lower only costs
# time.
BIRTH_LOG_ODDS = -4.0
# An event less likely than this is forgotten, which also only saves time.
LEAST_PROBABILITY = 0.02
# Before there is a prior on events, they are those that add this many nats: three standard deviations.
FIRST_LOG_RATIO = 4.5
# A part of the model is used if it raises the marginal likelihood by this many nats, as noise rarely does.
EVIDENCE_NEEDED = 6.0

# An event may differ from its template by this share of its energy in any one way. More is another shape.
MOST_VARIATION = 0.1
# A stretch acts out to this many of a template's r.m.s. widths. Farther out it would only magnify noise.
STRETCH_REACH = 6.0
# An event stands alone when all its neighbours together make up less than this share of what lies under it.
MOST_OVERLAP = 0.2
# Among crowded events, this many must stand alone to show how shapes vary: five for each direction.
FEWEST_ALONE = 30

# An artefact jumps by this many times the noise's usual change. A smaller one does the fit little harm.
ARTEFACT_Z = 8.0
# An amplifier answers within the first of these times, and a stimulus artefact is over within the second.
ABRUPT_SECONDS = 0.00025
BRIEF_SECONDS = 0.001
# In coarse bins, or with no bin width, both are this many bins. So is the shortest run that shows clipping.
FEWEST_BINS = 3
# The two edges of a test pulse mirror each other to this share of their size.
MIRROR_ERROR = 0.2
# An extreme value that holds more than this share of the samples is a floor, as zero is in deconvolved data.
MOST_CLIPPED = 0.1

# Something that fills fewer blocks than this is no repeating event.
FEW_OUTLIERS = 8
# Such a block counts for at most this many times the next in power, which a wide spread of sizes seldom
# reaches.
OUTLIER_POWER = 4.0
# The baseline is let drift when the drift would be this share of what the events leave. Less hardly shows.
NOTABLE_DRIFT = 0.25
# The drift is a trend, as bleaching is, when a cubic in time explains this share of the slow changes.
TREND_SHARE = 0.8
# Two templates are one, shifted by part of a bin, when they differ by less than this share of their energy.
TWIN_DIFFERENCE = 0.02
# Two seeds are on their way to one template when they differ by less than this share. A blend differs more.
AGREED_DIFFERENCE = 0.05
# A template that gains this many nats is beyond doubt, so its search may end once two seeds agree on it.
PLAIN_EVIDENCE = 60.0

# Events are all-or-none when the middle half of their sizes spans less than this factor.
ALIKE_RANGE = 1.45
# A shape swings both ways, as spikes and beats do but currents and transients do not, if its lesser side has
# this share of the norm of the other.
LEAST_REBOUND = 0.15
# An all-or-none event is at least this share of its usual size. Spikes shrink in a burst, but seldom by more.
SMALLEST_ALIKE = 0.5

# The envelope has five numbers to choose, and noise alone gains about half a nat for each.
ENVELOPE_EVIDENCE = 3.0
# It never closes fully, so that all the data can still show a small lobe that the start's excerpt could not.
ENVELOPE_FLOOR = 0.005
# It is flattened where it is above this share of its peak, so that the kernel decides the template's shape.
ENVELOPE_SHOULDER = 0.3
# One response pays this many nats over its lengthscale in bins. With one event, noise can pass for detail.
DETAIL_COST = 10.0
# A brief response pays this many nats for its place, its two edges and its size, which it was free to pick.
BRIEF_COST = 7.0
# A template's extent leaves out this share of its energy at each end.
FAINT_END = 0.002
# A window that suits a template is this many of its extents.
WINDOW_MARGIN = 1.5
# A window is too short when this share of the template's energy lies beyond it.
CUT_OFF_SHARE = 0.05
# A template is flat when its mean holds this share of its energy. A bump that ends in its window has half.
FLAT_SHARE = 0.8
# Events keep a rhythm when the middle half of their gaps spans less than this share of the usual gap.
STEADY_RHYTHM = 0.25
# A response that is locked to the trial has no time to choose, so it needs fewer nats than other events do.
LOCKED_EVIDENCE = 1.0
# A response at known times is clear when chance would give its like no more often than this.
CLEAR_CHANCE = 0.05
# Fewer events than this do not repeat: they are the parts of one response, or a slow change.
FEWEST_REPEATS = 2.5
# A response that fills its trial leaves no bins to show the level, so this first share of the trial sets it.
RESTING_SHARE = 0.1
# The most templates that n_templates="auto" tries, since each takes a search of its own.
MOST_AUTO_TEMPLATES = 6
# In cleaner data any template can be made to fit with enough events, so the search assumes this share of
# noise.
LEAST_SEARCH_NOISE = 0.05
# The fit warns when clear events as many as this share of its own are left unexplained,
NOTABLE_LEFT = 0.2
# and when its events hold less than this share of the noise's energy.
LEAST_EXPLAINED = 0.005
# A trace is an oscillation when one octave holds this share of its variance.
OSCILLATION_SHARE = 0.4
