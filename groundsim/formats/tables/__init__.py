"""Tables with named columns, however they were saved. Read `reader` first."""

from groundsim.formats.tables.reader import MAX_ROWS, TIME, Column, Table, TableText, read_table

__all__ = ["MAX_ROWS", "TIME", "Column", "Table", "TableText", "read_table"]
