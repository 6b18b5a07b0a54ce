"""The summary of a fit: its assessment tables, its notes and its methods text."""
