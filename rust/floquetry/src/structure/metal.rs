//! The impedance of real metal and of resistive film.
