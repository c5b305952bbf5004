//! Infinite waveguide arrays, and finite arrays.
