"""A report as a Word document. Only `Result.to_docx` imports it, as it needs python-docx."""
