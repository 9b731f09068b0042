"""The rows of what goes into a judge's ONNX file, and of what comes out."""

# The rows of `readings`. `elapsed` is in ticks since the row before. Only formats 2 and 3 read
# `watched`: a sensor that is not is learnt from even while it looks faulty.
VALUE, PRESENT, ELAPSED, WATCHED = range(4)
# The rows of `findings`, in scaled units. From FIRST_KIND on, the logit of each kind of fault.
SCORE, EXPECTED, BIAS, SHARED, FIRST_KIND = range(5)
KINDS = ("spike", "offset", "flatline", "noise", "drift", "other")
# Above this score, the expected value is the reading less its estimated error.
DOUBTFUL_SCORE = 1.0
# The least score of a reading that is absurd, whatever the judge's network says.
CERTAIN_SCORE = 10.0
