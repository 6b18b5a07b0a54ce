"""Writers that turn a result's `Document` into text, HTML, LaTeX or a workbook."""
