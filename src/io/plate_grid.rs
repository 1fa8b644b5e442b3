//! Reading a grid of plates.
