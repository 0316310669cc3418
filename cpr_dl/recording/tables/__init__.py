"""From rows and columns, in text, a workbook or an array, to channels."""
