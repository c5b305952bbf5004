//! The Python binding: conversions, errors and cancellation. One submodule serves each device.

mod bessel;
mod radiation;
mod ridged;
mod run;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let parts: &[(&str, Register)] =
        &[("bessel", bessel::register), ("radiation", radiation::register), ("ridged", ridged::register)];
    for (name, register) in parts {
        let part = PyModule::new(module.py(), name)?;
        register(&part)?;
        module.add_submodule(&part)?;
    }
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
