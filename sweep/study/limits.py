"""What a study may ask for. Each limit is far above real use; docs/reference/studies.md has them all."""

from sweep.tables.limits import at_most as at_most

STUDY_BYTES = 2_000_000
NESTING = 20  # of tables and lists in a study
EXTENDS_DEPTH = 16
NAME_LENGTH = 200
AXES = 30  # with limit_state and variable, the 32 dimensions that NumPy broadcasts
AXIS_LENGTH = 10_000_000
AXIS_VALUES = 50_000_000  # labels times parameters, on one sampled axis
RANGES = 1_000
CASES = 10**12
LEVEL_FORMULAS = 1_000  # different ones, for one parameter
LEVEL_ENTRIES = 500_000  # levels times parameters, on one axis
PARAMETERS = 20_000
VARIABLES = 500
STATISTIC_DEPTH = 20  # of variables that each read the mean, say, of the next
SOMETIMES_ABSENT = 8  # in one limit state, under a method that solves each pattern of them
LIMIT_STATES = 2_000
SYSTEM_DEPTH = 50
