"""What is wrong with a fit's answers or its solution, in words and with remedies."""
