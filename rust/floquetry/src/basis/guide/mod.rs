//! Bases for the mouth of a guide.
