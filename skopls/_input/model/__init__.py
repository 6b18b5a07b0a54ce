"""Read the model as users write it: blocks, paths, interactions, anchors and syntax."""
