//! What the bench needs of a matrix: wells, pools and volumes.
