# Keys of every problem that reads a table.
data: null # A file, or sklearn:NAME. null generates an instance.
columns: null # The columns to use, by name or 0-based position. null takes all.
drop: null # Columns to leave out.
missing: error # For a missing value: error, drop its row, fill in the mean, or absent.
na: null # Further codes for a missing value, such as -99.99 or a list.
categorical: auto # Columns to code as 0/1 columns. auto takes those of a few words; also none.
order: auto # date or file. auto is date for a portfolio, and file otherwise.
test: null # Rows that the run never sees: a file, or a share such as 0.2.
guess: true # false keeps every row and column below the header, in file order.
# These are found out from the file. A message asks for one where the file is ambiguous.
header: auto # Whether the first row holds names.
delimiter: auto
decimal: auto # point or comma.
encoding: auto
sheet: null # A workbook's sheet, an npz or MATLAB file's array, or a text file's table.
