//! Leaky and surface waves of a stack.
