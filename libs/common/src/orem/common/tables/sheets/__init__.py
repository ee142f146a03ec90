"""A reader for each kind of workbook. `orem.common.tables.workbooks` picks among them."""
