//! NumPy arrays of any layout.

use std::ops::Deref;

use numpy::ndarray::{Dimension, Ix1, Ix2, Ix3};
use numpy::{Element, PyReadonlyArray, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

/// An array that is safe to view. A view counts its strides in whole, aligned items, which a field of a record array
/// need not have; such an array is copied.
pub struct Array<'py, T: Element, D: Dimension>(PyReadonlyArray<'py, T, D>);

pub type Array1<'py, T> = Array<'py, T, Ix1>;
pub type Array2<'py, T> = Array<'py, T, Ix2>;
pub type Array3<'py, T> = Array<'py, T, Ix3>;

impl<'py, T: Element + 'py, D: Dimension + 'py> FromPyObject<'_, 'py> for Array<'py, T, D> {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array = given.cast::<PyUntypedArray>()?;
        let is_plain = array.is_aligned() && array.is_c_contiguous();
        Ok(Self(if is_plain { given.extract()? } else { given.call_method0("copy")?.extract()? }))
    }
}

impl<'py, T: Element, D: Dimension> Deref for Array<'py, T, D> {
    type Target = PyReadonlyArray<'py, T, D>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
