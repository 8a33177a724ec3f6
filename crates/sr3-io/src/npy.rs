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

/// Reads an array of at most two dimensions. A vector becomes one column.
pub(crate) fn parse(mut bytes: &[u8]) -> Result<Matrix, String> {
    check_header(bytes)?;
    let header = Header::from_reader(&mut bytes).map_err(|_| "its .npy header is damaged")?;
    let (rows, columns) = match header.shape[..] {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            return Err(format!(
                "it has shape {:?}, but at most 2 dimensions are read",
                header.shape
            ));
        }
    };
    if rows == 0 || columns == 0 {
        return Err(format!("it is empty, with shape {:?}", header.shape));
    }
    let descriptor = header.type_descriptor.as_string().map_or("a record", String::as_str);
    let Type { size, parts, decode } = Type::parse(descriptor).ok_or_else(|| {
        format!("its type is {descriptor}; save it as plain numbers, such as float64")
    })?;
    let claimed = (rows as u128 * columns as u128).saturating_mul((size * parts) as u128);
    if claimed != bytes.len() as u128 {
        let held = bytes.len();
        return Err(format!(
            "its header claims {claimed} bytes ({rows} × {columns}), but it holds {held}"
        ));
    }

    let shape = (rows, columns).set_f(header.layout.is_fortran());
    let mut numbers = bytes.chunks_exact(size).map(decode);
    let matrix = if parts == 1 {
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
