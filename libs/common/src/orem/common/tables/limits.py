"""What a reader accepts at most. Each limit is above ten times the national size."""

FILE_BYTES = 4 * 2**30
ROWS = 50_000_000
COLUMNS = 1_000
EXPANDED_BYTES = 4 * 2**30  # of all that a workbook or a zip of a case holds
SHEET_CELLS = 30_000_000  # rows × columns, blank ones included
SHEET_ROWS = 2**24
BOOK_CELLS = 100_000_000
XML_DEPTH = 64
ARCHIVE_FILES = 50_000  # that are unpacked; metering comes as a file a day for each plant
ARCHIVE_DEPTH = 8

# 80020 metering. Nationally a day of 2,500 units' four channels is 45 MB, and a year of their
# output is 4 GB in 365,000 files.
METERING_FILE_BYTES = 512 * 2**20
METERING_FILE_CHANNELS = 200_000
METERING_BYTES = 64 * 2**30  # of all a case's files, expanded
METERING_FILES = 4_000_000
METERING_HOURS = 250_000_000  # of all channels
METERING_EXPANSION = 600  # times an archive's size; real files shrink by less than 60
XML_TOKEN_BYTES = 2**20  # of one tag or comment
