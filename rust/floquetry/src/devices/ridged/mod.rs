//! Ridged waveguides and profiled ridged horns.
