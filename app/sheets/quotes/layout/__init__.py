"""Where things are in a sheet of quotes: its titles, tables, blocks and columns, and what their words say."""
