//! Grids: matrices in which each item is in one pool of each axis.
