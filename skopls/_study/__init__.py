"""The way from a survey file to a report: the reader, the report and the command."""
