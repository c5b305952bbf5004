//! The Python binding: conversions, errors and cancellation. One submodule serves each device.

mod array;
mod arrays;
mod bands;
mod bessel;
mod field;
mod leaky;
mod loaded;
mod meshed;
mod panel;
mod pixels;
mod radiation;
mod ridged;
mod run;
mod screen;
mod sensitivity;
mod structure;
mod waves;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let parts: &[(&str, Register)] = &[
        ("arrays", arrays::register),
        ("bands", bands::register),
        ("bessel", bessel::register),
        ("field", field::register),
        ("leaky", leaky::register),
        ("loaded", loaded::register),
        ("meshed", meshed::register),
        ("panel", panel::register),
        ("pixels", pixels::register),
        ("radiation", radiation::register),
        ("ridged", ridged::register),
        ("screen", screen::register),
        ("sensitivity", sensitivity::register),
        ("structure", structure::register),
    ];
    for (name, register) in parts {
        let part = PyModule::new(module.py(), name)?;
        register(&part)?;
        module.add_submodule(&part)?;
    }
    module.add_function(wrap_pyfunction!(run::set_worker, module)?)?;
    module.add_function(wrap_pyfunction!(run::forget_prepared, module)?)?;
    module.add_function(wrap_pyfunction!(run::take_shortfall, module)?)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
