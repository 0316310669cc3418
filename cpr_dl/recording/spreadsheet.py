"""Text on its way into a spreadsheet."""


def as_text(cell: str) -> str:
    """The cell with an apostrophe before it if a spreadsheet would run it as a formula."""
    is_formula = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
