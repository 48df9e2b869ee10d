"""Reads one or two groups of values from a user's file, for `pvbench ttest`.

People keep titles, notes, means and other tables in the same sheet as their data. Most of this
package tells those apart from the data, and asks the user when it cannot. The rules are stated for
users in docs/reference/file-rules.md.

Start at `groups.read_groups`, which takes these steps in turn:

1. Turn the file into rows of text (`file_bytes`, then `text` or `workbook`).
2. Find the header and the first row of data (`header`, `header_by_name`, `first_rows`).
3. Store the cells by column (`table`), and choose columns if the user named none (`column_choice`).
4. Parse the numbers (`numbers`). Split a long table into its groups (`levels`).
5. Cut off any further tables below the first (`next_table`).
6. Find the summaries and notes at the end of the data (`data_end`, `subtotals`). The evidence for
   this comes from `scan` and `summaries`.
7. Tell the user what was read, or ask a question (`messages`). Match up pairs (`pairing`).

These terms are used throughout:

- A *wide* table has a column for each group. A *long* table has one column of values, and another
  column that names the group of each row.
- A *summary* is a value that was computed from the data, such as a row of means.
- A *side table* stands beside the data, and usually holds results.
- A *figure* is a cell that holds a number, or a formula that should have given one.

Rows are numbered from 1, as users see them, and row 0 is always empty. Columns count from 0.
"""
