//! From noisy outcomes to the chance that each item is defective.
