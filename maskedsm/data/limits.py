"""Sizes past which input is refused: all far above real use, so that a mistake fails at once."""

MAX_COMPONENTS = 100
MAX_COEFFICIENTS = 200  # columns of one component's design matrix
MAX_FILE_ROWS = 5_000_000
MAX_FILE_COLUMNS = 2_000
MAX_FILE_CELLS = 50_000_000
MAX_FILE_BYTES = 500 * 2**20
MAX_WORKBOOK_BYTES = 200 * 2**20  # unpacked
