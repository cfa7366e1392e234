"""Sheets of vol quotes: grids to tables and blocks (`layout`), blocks to quotes, and quotes to smiles."""
