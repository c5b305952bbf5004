//! Far fields of apertures, and the figures of a pattern.
