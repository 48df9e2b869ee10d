"""From a file's bytes to two samples. `groups.read_groups` takes these steps in turn:

1. bytes to rows: `text` (after `decoding`) or `workbook` (with `workbook_markup`);
2. where the table starts: `header` and `header_by_name`, from what `first_rows` look like;
3. rows to columns: `table`, and `column_choice` if the user named none;
4. cells to values: `numbers`, and `levels` for a long table;
5. where the data end: the rules in `data_end`, on a `scan` of each group, which draws on its
   `margins`, on `summary_words` and on `summary_values`;
6. `messages` for the user, and `pairing`.

Rows are numbered from 1, as users see them, and row 0 is always empty. Columns count from 0.
"""
