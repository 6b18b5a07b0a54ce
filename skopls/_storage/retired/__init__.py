"""The private modules that pickles of format 1 name. Later formats name only public ones.

The packages that once held them have this folder on their ``__path__``, so pickle finds each under
its old name, and none is imported before a pickle asks for it. Their classes only hold attributes
for `migrations`.
"""
