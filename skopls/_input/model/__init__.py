"""The model as users write it: blocks, paths, interactions and syntax."""
