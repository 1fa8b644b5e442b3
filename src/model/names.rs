//! Finding an item by its name or number.
