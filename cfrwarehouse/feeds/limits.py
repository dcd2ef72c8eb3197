"""The most that a feed may hold. Each is well above real use; docs/formats.md lists them."""

COLUMNS = 2_000
ROW_LENGTH = 1_000_000  # characters, and so the longest field too
LINES_IN_A_ROW = 200  # quoted line breaks
LINES_ABOVE_HEADER = 100
LABEL_LENGTH = 200
DISTINCT_VALUES = 200_000  # in all the columns of dates, numbers and labels together
STRATA = 10_000
SERIES_CELLS = 50_000_000  # strata times days
SPAN_YEARS = 30
COUNT = 1_000_000_000
UNPACKED_BYTES = 100 * 10**9
WORKBOOK_BYTES = 2 * 10**9  # unpacked; a workbook is read in memory
EMPTY_CELLS = 20_000_000  # in the rectangle that a sheet's filled cells span
BLANK_LINES = 5_000_000  # in long runs, or beyond three for each row of data
PACKING_RATIO = 500  # checked only past the first 100 MB
ARCHIVE_MEMBERS = 1_000
