"""Tables from CSV and xlsx files as people save them.

Declare the `Column`s, and `read_table` gives their values in SI. For a file with a table on each
sheet, take `read_sheets` and hand each sheet to `table_of`.
"""

from coastpoint.formats.tables.columns import Column
from coastpoint.formats.tables.files import read_sheets
from coastpoint.formats.tables.sheet import Sheet
from coastpoint.formats.tables.table import Table, read_table, table_of

__all__ = ["Column", "Sheet", "Table", "read_sheets", "read_table", "table_of"]
