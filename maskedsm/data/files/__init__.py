"""Read a spreadsheet or a delimited export as a frame."""
