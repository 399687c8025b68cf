"""The one reader of tables: bytes, sheets, headers, numerals and units. It knows no study."""
