"""Write a report as a Word document. This needs python-docx, so it is imported only on demand."""
