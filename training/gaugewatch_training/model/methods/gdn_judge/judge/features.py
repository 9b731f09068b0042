"""The table of the judge's features. Each line is a formula over the terms of `signals`.

The weights belong to this table: any change to it needs a new pretraining. Memories are in
readings, so at 15 minutes 96 is a day and 5,000 is seven weeks.
"""

from gaugewatch_edge.sensors.quantities import Quantity

from .formulas import Difference, Distance, Formula, LogRatio, Magnitude, Ratio, Remoteness
from .signals import Compared as C
from .signals import Mean, Own, Previous, Size, Sum, Term, Usual
from .signals import Screened as S
from .signals import Yardstick as Y

STEP_SIZE = Size(Own.STEP, 96)
RESIDUAL_SIZE = Size(C.PEER_RESIDUAL, 96)
SWING_16, SWING_64 = Size(C.DEPARTURE_16, 400), Size(C.DEPARTURE_64, 700)
RUN = Sum(Own.REPEATED, reset=Own.CHANGED)
LATEST_RATE = Sum(Own.RATE, reset=Own.ONE)
RUN_BEFORE = Sum(C.AFTER_REPEAT, reset=C.AFTER_CHANGE)
JUMPS = Sum(C.JUMP, 250)
DEPARTURES = C.DEPARTURE_4, C.DEPARTURE_16, C.DEPARTURE_64, C.DEPARTURE_300
UNEXPLAINED = C.UNEXPLAINED_16, C.UNEXPLAINED_64, C.UNEXPLAINED_300
LEFT_BY_NEIGHBOURS = *UNEXPLAINED, C.UNEXPLAINED_LEVEL
DAY_LEVEL = Mean(Own.LEVEL, 96)

# What a sensor shows its neighbours with a sign, to be averaged in the way that they move with it.
SHOWN_SIGNED: tuple[Formula, ...] = (
    Ratio(Own.STEP, STEP_SIZE),
    Ratio(C.DEPARTURE_16, SWING_16),
    Ratio(C.DEPARTURE_64, SWING_64),
    Difference(Own.LEVEL, Mean(Own.LEVEL, 1500)),
    Difference(Own.LEVEL),
)
# And what it shows by size. Others see the mean and the largest among their neighbours, and the
# largest at their station. The last of these is also what tells of a river event.
SHOWN_SIZES: tuple[Formula, ...] = (
    Difference(Own.RECENT),
    Difference(C.FREEZING),
    Magnitude(C.RISING, Usual(C.DEPARTURE_64)),
    Magnitude(C.DRY, Own.SIZE),
    Magnitude(C.PEER_RESIDUAL, Y.RESIDUAL_SPREAD),
    Magnitude(Size(Own.STEP, 24), Size(Own.STEP, 700)),
    Magnitude(Own.ABOVE, Y.QUARTER_RANGE),
    Magnitude(Own.BELOW, Y.QUARTER_RANGE),
    Magnitude(RUN, Y.LONGEST_RUN),
    Magnitude(Sum(Own.STEP, 16), Y.LARGE_DEPARTURE),
)

# What a station's sensor of each of these quantities shows the others there, by its name. So the
# judge can know that pH follows oxygen, or that conductance falls as the level rises.
NAMED: tuple[Quantity, ...] = ("level", "temperature", "conductance", "oxygen", "ph", "turbidity")
SHOWN_BY_NAME: tuple[Formula, ...] = (
    Difference(Own.LEVEL, Mean(Own.LEVEL, 1500)),
    Difference(Own.NATURAL),
    Difference(Own.LOG_RATIO),
)

# What both networks see.
FIRST: tuple[Formula, ...] = (
    *SHOWN_SIGNED,
    *SHOWN_SIZES,
    # The reading, against the one before and against its forecast.
    Ratio(Own.STEP, Size(Own.STEP, 5)),
    Ratio(Own.STEP, Y.LARGE_STEP),
    Magnitude(Own.STEP, STEP_SIZE),
    Magnitude(Own.STEP, Y.LARGE_STEP),
    Ratio(Previous(Own.STEP), STEP_SIZE),
    Difference(Own.LOG_RATIO, Previous(Own.LOG_RATIO)),
    Magnitude(C.SECOND_DIFFERENCE, Size(C.SECOND_DIFFERENCE, 96)),
    Difference(C.REVERSAL),
    Ratio(C.RAW_RESIDUAL, Y.RESIDUAL_SPREAD),
    Ratio(C.PEER_RESIDUAL, RESIDUAL_SIZE),
    Magnitude(C.PEER_RESIDUAL, RESIDUAL_SIZE),
    Magnitude(C.PEER_RESIDUAL, Size(C.PEER_RESIDUAL, 5)),
    Ratio(Sum(C.PEER_RESIDUAL, 4), Y.RESIDUAL_SPREAD),
    Difference(C.PEER_SUPPORT),
    Difference(Own.GAP),
    Ratio(Sum(Own.GAP, 96)),
    # Jumps that have not been undone.
    Ratio(JUMPS, RESIDUAL_SIZE),
    Magnitude(JUMPS, RESIDUAL_SIZE),
    Magnitude(Sum(C.JUMP_SIZE, 250), RESIDUAL_SIZE),
    Magnitude(Sum(C.JUMP_SIZE, 8), RESIDUAL_SIZE),
    Distance(JUMPS, C.JUMP, RESIDUAL_SIZE),
    Ratio(Sum(C.JUMP, 2000), Y.SPREAD),
    # Whether a jump leaves the water's course, or returns to it.
    Distance(JUMPS, C.JUMP, C.JUMP_UNIT),
    Distance(Sum(C.JUMP, 2000), C.JUMP, C.JUMP_UNIT),
    Ratio(Own.VALUE, C.JUMP_UNIT),
    # Near -1 where it undoes an earlier movement, and near 0 where it starts from calm.
    *(Distance(moved, C.TAMED_STEP, C.JUMP_UNIT) for moved in (*DEPARTURES[1:], *UNEXPLAINED)),
    # Movement over an hour to three days, and what the neighbours leave unexplained of it.
    Magnitude(C.DEPARTURE_4, STEP_SIZE),
    Magnitude(C.DEPARTURE_64, SWING_64),
    Magnitude(C.UNEXPLAINED_16, Usual(C.UNEXPLAINED_16)),
    Ratio(C.UNEXPLAINED_64, Size(C.UNEXPLAINED_64, 700)),
    Magnitude(C.UNEXPLAINED_64, Size(C.UNEXPLAINED_64, 700)),
    Ratio(C.UNEXPLAINED_300, Usual(C.UNEXPLAINED_300)),
    # The level, against the history and against the past day to seven weeks.
    Difference(Own.NATURAL),
    Difference(Own.LOG_RATIO),
    Ratio(Own.READING, Y.SPREAD),
    Magnitude(Own.READING, Y.RESOLUTION),
    Magnitude(Own.NEGATIVE, Y.RESOLUTION),
    Ratio(C.UNEXPLAINED_LEVEL, Usual(C.UNEXPLAINED_LEVEL)),
    Magnitude(C.UNEXPLAINED_LEVEL, Usual(C.UNEXPLAINED_LEVEL)),
    Difference(DAY_LEVEL, Mean(Own.LEVEL, 5000)),
    Difference(Own.LOG_RATIO, Mean(Own.LOG_RATIO, 96)),
    LogRatio(Mean(Own.LOW_TAIL, 48), Mean(Own.LOW_TAIL, 1500)),
    # Roughness and swing, lately against longer ago.
    LogRatio(Size(Own.STEP, 5), STEP_SIZE),
    LogRatio(Size(Own.STEP, 24), STEP_SIZE),
    LogRatio(Size(Own.STEP, 700), Size(Own.STEP, 4000)),
    LogRatio(STEP_SIZE, Usual(Own.STEP)),
    LogRatio(Size(C.SECOND_DIFFERENCE, 4), Size(C.SECOND_DIFFERENCE, 96)),
    LogRatio(Size(C.SECOND_DIFFERENCE, 16), Size(Own.STEP, 24)),
    LogRatio(Size(C.PEER_RESIDUAL, 5), Usual(C.PEER_RESIDUAL)),
    LogRatio(Size(C.DEPARTURE_16, 48), SWING_16),
    LogRatio(Size(C.DEPARTURE_64, 96), SWING_64),
    LogRatio(SWING_64, Size(C.DEPARTURE_64, 4000)),
    LogRatio(Size(C.UNEXPLAINED_64, 96), Usual(C.UNEXPLAINED_64)),
    Difference(Mean(C.REVERSAL, 8)),
    Difference(Mean(C.REVERSAL, 96)),
    Difference(Mean(C.REVERSAL, 96), Mean(C.REVERSAL, 1500)),
    # Runs of equal readings.
    Magnitude(RUN),
    Magnitude(RUN, Mean(C.RUN_LENGTH, 2000)),
    # The run that this reading ends. A step out of a long one is a recovery, whichever way it goes.
    Remoteness(RUN_BEFORE, RUN, Own.ONE),
    Remoteness(RUN_BEFORE, RUN, Y.LONGEST_RUN),
    Remoteness(RUN_BEFORE, RUN, Mean(C.RUN_LENGTH, 2000)),
    # How often it repeats.
    LogRatio(C.RUN_LENGTH, Mean(C.RUN_LENGTH, 2000)),
    Difference(Mean(C.AFTER_REPEAT, 8, Own.CHANGED)),
    LogRatio(Size(Own.STEP, 6, Own.CHANGED), Y.RESOLUTION),
    Magnitude(Sum(Own.RECENT, 5000)),
)

AT_BREAK = 0.3  # a memory so short that each break all but replaces the one before
SOUND_STEP = Size(Own.STEP, 96, S.TRUST)
SOUND_RESIDUAL = Size(C.PEER_RESIDUAL, 96, S.TRUST)
SOUND_SWING = Size(C.DEPARTURE_64, 700, S.TRUST)
SOUND_VALUE = Mean(Own.VALUE, 3, S.TRUST)
TRUSTED_DAY = Mean(Own.VALUE, 96, S.TRUST)
OPEN_ERROR = Sum(S.FAULTY_STEP, 20_000, reset=S.RECOVERY)
FALSE_STEPS = Sum(S.FALSE_STEP, 200)
OPEN_DRIFT = Sum(S.UNEXPLAINED_IN_FAULT, 150, reset=S.RECOVERY)
DOUBT_OUTSIDE = Mean(S.DOUBT, 20_000, S.OUTSIDE, S.INSIDE)
TIME_OUTSIDE = Sum(S.OUTSIDE, 20_000, reset=S.INSIDE)
BREAKS_OUTSIDE = Sum(S.FALSE_STEP, reset=S.INSIDE)
RECENT_BREAKS = Sum(S.BREAK, 8)
LAST_BREAK = Sum(S.FALSE_STEP, AT_BREAK, S.BREAK)
VISIT_STEP = Sum(S.UNEXPLAINED_STEP, AT_BREAK, S.VISIT)
SOUND_WEEKS = Mean(Own.VALUE, 2000, S.TRUST)
RATES = Mean(C.CREEP, 5), Mean(C.CREEP, 24)
SPEED, UNEVENNESS = Mean(S.SPEED, 40), Mean(S.UNEVENNESS, 40)

# What only the second network sees. Here a fault is kept from becoming the norm.
SECOND: tuple[Formula, ...] = (
    # The screen's doubt, now and over an hour to two weeks.
    Difference(S.SUSPICION),
    Difference(S.RECOVERY),
    Difference(S.BREAK),
    Difference(Mean(S.SUSPICION, 4)),
    Difference(Mean(S.DOUBT, 3)),
    Difference(Mean(S.DOUBT, 96)),
    Difference(Mean(S.DOUBT, 400, reset=S.RECOVERY)),
    Difference(Mean(S.DOUBT, 1500)),
    Magnitude(Sum(S.DOUBT, 1500, reset=S.RECOVERY)),
    # The fault that seems to be open, and the error that its false steps add up to.
    Magnitude(Sum(S.ONSET, 30, reset=S.RECOVERY)),
    Magnitude(Sum(S.ONSET, 1500, reset=S.RECOVERY)),
    Magnitude(Sum(S.RECOVERY, 30, reset=S.ONSET)),
    Magnitude(RECENT_BREAKS),
    Magnitude(Sum(S.BREAK, 200)),
    Magnitude(Sum(Own.ONE, 5000, reset=S.BREAK)),
    Ratio(OPEN_ERROR, SOUND_RESIDUAL),
    Magnitude(OPEN_ERROR, SOUND_RESIDUAL),
    Ratio(FALSE_STEPS, SOUND_RESIDUAL),
    Magnitude(FALSE_STEPS, SOUND_RESIDUAL),
    Ratio(Sum(S.FALSE_STEP, 2000), Y.SPREAD),
    # How the latest break looked.
    *(Difference(Sum(s, AT_BREAK, S.BREAK)) for s in (S.ONSET, S.RECOVERY, S.SUSPICION)),
    Difference(Sum(C.AFTER_REPEAT, AT_BREAK, S.BREAK)),
    Ratio(LAST_BREAK, SOUND_RESIDUAL),
    Magnitude(LAST_BREAK, SOUND_SWING),
    Magnitude(Sum(S.FALSE_STEP, 1000), SOUND_RESIDUAL),
    Ratio(Sum(S.UNEXPLAINED_CREEP, 64, reset=S.BREAK), Size(C.UNEXPLAINED_64, 700, S.TRUST)),
    # The reading against the sensor as it was while it was trusted.
    Distance(Own.VALUE, SOUND_VALUE, SOUND_STEP),
    Distance(Own.VALUE, TRUSTED_DAY, SOUND_SWING),
    Difference(Own.LEVEL, Mean(Own.LEVEL, 1000, S.TRUST)),
    Difference(Own.LOG_RATIO, Mean(Own.LOG_RATIO, 1000, S.TRUST)),
    LogRatio(C.RUN_LENGTH, Mean(C.RUN_LENGTH, 700, S.TRUST)),
    Magnitude(RUN, Mean(C.RUN_LENGTH, 700, S.TRUST)),
    Magnitude(Sum(S.UNEXPLAINED_STEP, reset=Own.CHANGED), Y.RESOLUTION),
    LogRatio(Size(Own.STEP, 5), SOUND_STEP),
    LogRatio(Size(C.SECOND_DIFFERENCE, 4), Size(C.SECOND_DIFFERENCE, 200, S.TRUST)),
    LogRatio(Size(C.SECOND_DIFFERENCE, 2), Size(C.SECOND_DIFFERENCE, 200, S.TRUST)),
    # What the trusted peers and neighbours leave unexplained.
    Magnitude(S.TRUSTED_RESIDUAL, SOUND_RESIDUAL),
    Ratio(Sum(S.UNEXPLAINED_CREEP, 12), Size(C.UNEXPLAINED_16, 400, S.TRUST)),
    Ratio(Sum(S.UNEXPLAINED_CREEP, 64), Size(C.UNEXPLAINED_64, 700, S.TRUST)),
    Ratio(OPEN_DRIFT, Size(C.UNEXPLAINED_64, 700, S.TRUST)),
    Magnitude(OPEN_DRIFT, Size(C.UNEXPLAINED_64, 700, S.TRUST)),
    Ratio(Sum(S.UNEXPLAINED_STEP, 1000), Y.SPREAD),
    # Whether that movement is steady, and began from rest, as a drift's is and a flood's is not.
    Ratio(S.TREND_24, UNEVENNESS),
    Magnitude(S.TREND_24, UNEVENNESS),
    Magnitude(Mean(S.TREND_5, 80), UNEVENNESS),
    Magnitude(Mean(S.TREND_5, 80), Mean(S.SPEED, 80)),
    Distance(S.TREND_5, S.TREND_24, SPEED),
    LogRatio(SPEED, Mean(S.SPEED, 250)),
    LogRatio(SPEED, SOUND_STEP),
    LogRatio(UNEVENNESS, Mean(S.UNEVENNESS, 500, S.TRUST)),
    LogRatio(Mean(S.RISE, 150), Mean(S.FALL, 150)),
    Ratio(Sum(S.UNEXPLAINED_CREEP, 200), Size(C.UNEXPLAINED_16, 400, S.TRUST)),
    # How the sensor came to be outside its usual range.
    Magnitude(TIME_OUTSIDE),
    Difference(DOUBT_OUTSIDE),
    Ratio(BREAKS_OUTSIDE, Y.QUARTER_RANGE),
    # Whether the reading would be more usual without its error.
    Remoteness(Own.VALUE, OPEN_ERROR, Y.SPREAD),
    Remoteness(Own.VALUE, LAST_BREAK, Y.SPREAD),
    Remoteness(Own.VALUE, SOUND_WEEKS, Y.SPREAD),
    Remoteness(Own.VALUE, SOUND_WEEKS, Size(C.DEPARTURE_300, 1500, S.TRUST)),
    Magnitude(OPEN_ERROR, Y.QUARTER_RANGE),
    Magnitude(OPEN_ERROR, Y.LARGE_STEP),
    Ratio(OPEN_ERROR, Y.NATURAL_UNIT),
    Remoteness(C.UNEXPLAINED_LEVEL, OPEN_ERROR, Usual(C.UNEXPLAINED_LEVEL)),
    # The sensor since the latest visit.
    Magnitude(Sum(Own.ONE, 5000, reset=S.VISIT)),
    Ratio(VISIT_STEP, Y.SPREAD),
    Magnitude(VISIT_STEP, Y.LARGE_STEP),
    Difference(Mean(S.DOUBT, 3000, reset=S.VISIT)),
    Difference(DAY_LEVEL, Mean(Own.LEVEL, 3000, reset=S.VISIT)),
    # The others' faults, and the visits at which a whole sonde jumps.
    Difference(S.MATES_DOUBT),
    Difference(S.MATES_BREAK),
    Magnitude(Sum(S.MATES_BREAK, 96)),
    Difference(S.NEIGHBOURS_DOUBT),
)

# What a faulty reading's error may be. The second network picks one.
ESTIMATES = (
    Difference(OPEN_ERROR),
    Difference(S.SURPRISE),
    Difference(Own.VALUE, SOUND_VALUE),
    Difference(Own.VALUE, TRUSTED_DAY),
    Difference(OPEN_DRIFT),
)

# Memories that signals are made from.
NEEDED: tuple[Term, ...] = (
    *(Mean(Own.TAMED, memory) for memory in (4, 16, 64, 300)),
    Previous(Own.STEP),
    LATEST_RATE,
    *RATES,
    Previous(Own.REPEATED),
    Previous(Own.TAMED),
    Size(Own.STEP, 5),
    Size(Own.STEP, 24),
)
