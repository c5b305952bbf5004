//! Devices: the same machinery with different terminations.

pub mod array;
pub mod bands;
pub mod field;
pub mod leaky;
pub mod loaded;
pub mod panel;
pub mod pixels;
pub(crate) mod screen;
pub mod sensitivity;
