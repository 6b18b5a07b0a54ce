"""Writers that turn a result's `Document` into text, HTML, LaTeX, Word or a workbook."""
