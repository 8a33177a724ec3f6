//! NumPy's `.npy`, of any numeric type, byte order and layout.

use ndarray::{Array2, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use num_complex::Complex64;

use crate::Matrix;
use crate::element::Type;

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses longer headers.
const LONGEST_HEADER: usize = 10_000;

pub(crate) fn is_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// An array of any shape, whose size has been checked against its file.
pub(crate) struct Array<'b> {
    pub shape: Vec<usize>,
    pub is_fortran: bool,
    /// The type without its byte order, such as `f8`.
    pub code: String,
    element: Type,
    bytes: &'b [u8],
}

impl<'b> Array<'b> {
    pub fn parse(mut bytes: &'b [u8]) -> Result<Self, String> {
        check_header(bytes)?;
        let header = Header::from_reader(&mut bytes).map_err(|_| "its .npy header is damaged")?;
        let (shape, is_fortran) = (header.shape, header.layout.is_fortran());
        if shape.contains(&0) {
            return Err(format!("it is empty, with shape {shape:?}"));
        }
        let descriptor = header.type_descriptor.as_string().map_or("a record", String::as_str);
        let element = Type::parse(descriptor).ok_or_else(|| {
            format!("its type is {descriptor}; save it as plain numbers, such as float64")
        })?;
        let lengths = shape.iter().chain([&element.size, &element.parts]);
        let claimed = lengths.fold(1u128, |size, &len| size.saturating_mul(len as u128));
        if claimed != bytes.len() as u128 {
            let (held, shape) = (bytes.len(), shape.iter().map(usize::to_string));
            let shape = shape.collect::<Vec<_>>().join(" × ");
            return Err(format!(
                "its header claims {claimed} bytes ({shape}), but it holds {held}"
            ));
        }
        Ok(Self { shape, is_fortran, code: descriptor[1..].into(), element, bytes })
    }

    /// The entries in the order of the file, with each complex one as two.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.bytes.chunks_exact(self.element.size).map(self.element.decode)
    }
}

/// Reads an array of at most two dimensions. A vector becomes one column.
pub(crate) fn parse(bytes: &[u8]) -> Result<Matrix, String> {
    let array = Array::parse(bytes)?;
    let shape = match array.shape[..] {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            return Err(format!(
                "it has shape {:?}, but at most 2 dimensions are read",
                array.shape
            ));
        }
    };
    let (shape, mut numbers) = (shape.set_f(array.is_fortran), array.numbers());
    let matrix = if array.element.parts == 1 {
        Array2::from_shape_vec(shape, numbers.collect()).map(Matrix::Real)
    } else {
        let pairs = std::iter::from_fn(|| Some(Complex64::new(numbers.next()?, numbers.next()?)));
        Array2::from_shape_vec(shape, pairs.collect()).map(Matrix::Complex)
    };
    matrix.map_err(|cause| cause.to_string())
}

/// Refuses a header that would make its parser allocate or recurse without bound.
fn check_header(bytes: &[u8]) -> Result<(), &'static str> {
    let (len, rest) = match bytes[MAGIC.len()..] {
        [1, _, a, b, ref rest @ ..] => (u16::from_le_bytes([a, b]).into(), rest),
        [_, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        _ => return Err("it ends inside its .npy header"),
    };
    let header = rest.get(..len).ok_or("it ends inside its .npy header")?;
    let brackets = header.iter().filter(|byte| b"([{".contains(byte)).count();
    if len > LONGEST_HEADER || brackets > 4 {
        return Err("its .npy header describes no plain array; save it as float64");
    }
    Ok(())
}
