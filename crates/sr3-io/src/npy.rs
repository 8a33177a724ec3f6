//! NumPy's `.npy`, of any numeric type, byte order and layout.

use std::io::{self, Read};

use ndarray::{Array2, ShapeBuilder};
use ndarray_npy::npy::header::Header;
use num_complex::Complex64;
use sr3_memory::Size;

use crate::Matrix;
use crate::element::Type;
use crate::source::{self, Bytes, unreadable};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses longer headers.
const LONGEST_HEADER: usize = 10_000;
/// The bytes that are converted at a time: a multiple of every element's size.
const CHUNK: u64 = 1 << 16;
const NOT_PLAIN: &str = "it holds no plain array, but records, text or Python objects; save numbers \
                         with numpy.save(FILE, array.astype(float)), or a table as CSV";

pub(crate) fn is_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// An array of any shape, of which only the header has been read.
pub(crate) struct Array<R> {
    pub shape: Vec<usize>,
    pub is_fortran: bool,
    /// The type without its byte order, such as `f8`.
    pub code: String,
    /// The bytes after the header, if that is known without reading them.
    held: Option<u64>,
    descriptor: String,
    reader: R,
}

impl<'b> Array<&'b mut dyn Bytes> {
    pub fn read_file(bytes: &'b mut dyn Bytes) -> Result<Self, String> {
        let len = source::known_len(bytes);
        bytes.rewind().map_err(unreadable)?;
        Self::new(bytes, len)
    }
}

impl<R: Read> Array<R> {
    /// Reads the header of a file of this length.
    pub fn new(mut reader: R, len: Option<u64>) -> Result<Self, String> {
        let bytes = header_bytes(&mut reader)?;
        let header =
            Header::from_reader(&mut &bytes[..]).map_err(|_| "its .npy header is damaged")?;
        let descriptor = header.type_descriptor.as_string().ok_or(NOT_PLAIN)?.clone();
        Ok(Self {
            is_fortran: header.layout.is_fortran(),
            shape: header.shape,
            code: descriptor.chars().skip(1).collect(),
            held: len.map(|len| len.saturating_sub(bytes.len() as u64)),
            descriptor,
            reader,
        })
    }

    pub fn is_complex(&self) -> bool {
        self.code.starts_with('c')
    }

    /// The entries in the order of the file, with each complex one as two.
    pub fn into_numbers(mut self) -> Result<Vec<f64>, String> {
        let element = Type::parse(&self.descriptor).ok_or_else(|| match self.code.as_bytes() {
            [b'O' | b'S' | b'U' | b'V', ..] => {
                format!("its type is {}: {NOT_PLAIN}", self.descriptor)
            }
            _ => format!("its type is {}; save it as float64", self.descriptor),
        })?;
        let lengths = self.shape.iter().chain([&element.parts]);
        let count = lengths.fold(1u128, |count, &len| count.saturating_mul(len as u128));
        let claimed = count.saturating_mul(element.size as u128);
        let shape = self.shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
        let mismatch = |held: &dyn std::fmt::Display| {
            format!("its header claims {claimed} bytes ({shape}), but it holds {held}")
        };
        if let Some(held) = self.held.filter(|&held| u128::from(held) != claimed) {
            return Err(mismatch(&held));
        }
        let size = Size::of_floats(count as f64);
        size.check().map_err(|shortfall| format!("its {shape} entries {shortfall}"))?;
        let mut numbers = Vec::with_capacity(count as usize);
        let mut chunk = vec![];
        let mut held = 0;
        // Reading on to the end also reaches the checksum of a compressed stream.
        while self.reader.by_ref().take(CHUNK).read_to_end(&mut chunk).map_err(damaged)? > 0 {
            held += chunk.len() as u128;
            if held > claimed {
                return Err(mismatch(&"more"));
            }
            numbers.extend(chunk.chunks_exact(element.size).map(element.decode));
            chunk.clear();
        }
        if held < claimed { Err(mismatch(&held)) } else { Ok(numbers) }
    }

    /// The text of an array that holds one short word, in ASCII.
    pub fn into_word(self) -> Result<String, String> {
        let mut bytes = Vec::new();
        self.reader.take(64).read_to_end(&mut bytes).map_err(damaged)?;
        Ok(bytes.into_iter().filter(|&byte| byte != 0).map(char::from).collect())
    }

    /// An array of at most two dimensions. A vector becomes one column.
    pub fn into_matrix(self) -> Result<Matrix, String> {
        let shape = match self.shape[..] {
            ref shape if shape.contains(&0) => {
                return Err(format!("it is empty, with shape {shape:?}"));
            }
            [] => (1, 1),
            [rows] => (rows, 1),
            [rows, columns] => (rows, columns),
            ref shape => {
                return Err(format!("it has shape {shape:?}, but at most 2 dimensions are read"));
            }
        };
        let shape = shape.set_f(self.is_fortran);
        let is_complex = self.is_complex();
        let numbers = self.into_numbers()?;
        let matrix = if is_complex {
            let pairs = numbers.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im));
            Array2::from_shape_vec(shape, pairs.collect()).map(Matrix::Complex)
        } else {
            Array2::from_shape_vec(shape, numbers).map(Matrix::Real)
        };
        Ok(matrix.expect("there are as many numbers as the shape claims"))
    }
}

/// A failed checksum in an archive is the only error that is not already in plain words.
fn damaged(cause: io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput | io::ErrorKind::UnexpectedEof => {
            "its compressed data is damaged".into()
        }
        _ => unreadable(cause),
    }
}

/// The bytes up to the first entry, unless they would make their parser allocate or recurse
/// without bound.
fn header_bytes(reader: &mut impl Read) -> Result<Vec<u8>, String> {
    let mut read_on = |bytes: &mut Vec<u8>, len: usize| {
        let read = reader.by_ref().take(len as u64).read_to_end(bytes).map_err(damaged)?;
        if read < len { Err(String::from("it ends inside its .npy header")) } else { Ok(()) }
    };
    let mut bytes = Vec::new();
    read_on(&mut bytes, MAGIC.len() + 2)?;
    // Version 1 gives the header's length in two bytes, and later ones in four.
    let start = bytes.len();
    let width = if bytes[MAGIC.len()] == 1 { 2 } else { 4 };
    read_on(&mut bytes, width)?;
    let len = bytes[start..].iter().rev().fold(0, |len, &byte| len << 8 | usize::from(byte));
    read_on(&mut bytes, len.min(LONGEST_HEADER))?;
    let brackets = bytes[start + width..].iter().filter(|byte| b"([{".contains(byte)).count();
    if len > LONGEST_HEADER || brackets > 4 { Err(NOT_PLAIN.into()) } else { Ok(bytes) }
}
