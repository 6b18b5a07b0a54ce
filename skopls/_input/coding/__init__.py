"""Find each column's ordered categories, and turn its answers into category indexes."""
