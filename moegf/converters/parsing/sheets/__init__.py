"""CSV files and workbooks as people save them, opened as tables of cells."""
