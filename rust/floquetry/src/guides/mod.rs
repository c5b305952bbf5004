//! Modes of circular, coaxial and rectangular guides.
