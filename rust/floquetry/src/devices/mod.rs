//! Devices: the same machinery with different terminations.

pub mod ridged;
