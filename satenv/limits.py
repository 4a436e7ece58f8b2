"""The largest inputs accepted. Anything past them is refused before memory is allocated."""

MAX_FILE_BYTES = 256 * 2**20
MAX_SHEET_CELLS = 2 * 10**7  # in a workbook, from A1 to the last row and column of each sheet
MAX_SATELLITES = 200_000
MAX_TARGETS = 200_000
MAX_PAIRS = 10**10  # satellites × targets; visibility takes one bit a pair
MAX_MATRIX_PAIRS = 10**8  # the same, with the visibility matrix in the observation
MIN_GRID_DEG = 0.1
MAX_FOOTPRINT_WORDS = 5 * 10**7  # 64-cell words in one step's footprints, 20 bytes each
MAX_PASSES = 5 * 10**7  # in a pass table, or in one episode with swept visibility
MAX_REQUESTS = 10**7  # with revisits
MAX_SLOTS = 10**8  # satellites × steps of an imaging episode
MAX_PASS_HOURS = 10 * 365.25 * 24
MAX_HORIZON = 10**7
MAX_SPAN_S = 100 * 365.25 * 86_400  # from the start to the end of the last possible episode
MAX_FIELD_VALUES = 10**8  # maps × cells of a user's field
MAX_FIELD_CELLS = 70_000  # a global grid of 1°
MAX_MODES = 1000
MAX_FIELD_TABLE = 10**8  # steps × satellites × (modes + targets)
