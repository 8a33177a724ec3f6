//! MATLAB `.mat`, versions 5 to 7: numeric, logical and sparse matrices, compressed or not.
//!
//! After a header of 128 bytes, the file is a sequence of tagged elements. A variable is an
//! element that holds more of them: its flags, its dimensions, its name and its data.

use std::borrow::Cow;
use std::io::Read;

use flate2::read::ZlibDecoder;
use ndarray::{Array2, ShapeBuilder};
use num_complex::Complex64;

use crate::Matrix;
use crate::element::Type;
use crate::error::quoted;
use crate::sparse::Triplets;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const SPARSE_CLASS: u32 = 5;
const COMPLEX_FLAG: u32 = 0x800;
const LOGICAL_FLAG: u32 = 0x200;
/// Enough of a variable to reach the end of its name.
const PREVIEW: u64 = 1024;
const CUT: &str = "an element claims more bytes than the file holds";

pub(crate) fn is_mat(bytes: &[u8]) -> bool {
    matches!(
        bytes.get(124..128),
        Some(b"\x00\x01IM" | b"\x01\x00MI" | b"\x00\x02IM" | b"\x02\x00MI")
    )
}

/// Reads the variable with this name, or the only matrix in the file.
pub(crate) fn parse(bytes: &[u8], name: Option<&str>) -> Result<Matrix, String> {
    if !is_mat(bytes) || bytes[124..126].contains(&2) {
        return Err("it is not a MATLAB file of version 5 to 7; in MATLAB, save it with -v7".into());
    }
    let mut file = Elements { bytes: &bytes[128..], big_endian: bytes[126] == b'M' };
    let mut matrices = Vec::new();
    while !file.bytes.is_empty() {
        let element = file.next()?;
        let preview = file.open(element, PREVIEW)?;
        match (Head::parse(&mut Elements { bytes: &preview, ..file })?, name) {
            (Some(head), _) if head.is_numeric() && !head.name.is_empty() => {
                matrices.push((head.name, element))
            }
            (Some(head), Some(name)) if head.name == name => {
                return Err(format!("{} is not a numeric matrix", quoted(name)));
            }
            _ => {}
        }
    }
    let listed =
        matrices.iter().take(12).map(|matrix| quoted(&matrix.0)).collect::<Vec<_>>().join(", ");
    let element = match (name, &matrices[..]) {
        (_, []) => return Err("it holds no numeric matrix".into()),
        (None, [only]) => only.1,
        (None, _) => return Err(format!("it holds {listed}; choose one, as FILE.mat:NAME")),
        (Some(name), _) => {
            matrices
                .iter()
                .find(|matrix| matrix.0 == name)
                .ok_or(format!("it has no {}, only {listed}", quoted(name)))?
                .1
        }
    };
    let variable = file.open(element, u64::MAX)?;
    let mut parts = Elements { bytes: &variable, ..file };
    let head = Head::parse(&mut parts)?.ok_or(CUT)?;
    match head.shape[..] {
        [rows, columns] if head.flags & 0xff == SPARSE_CLASS => {
            read_sparse(&mut parts, head.flags, (rows, columns))
        }
        [rows, columns] if rows > 0 && columns > 0 => {
            read_dense(&mut parts, head.flags, (rows, columns))
        }
        _ => Err(format!(
            "{} has shape {:?}, which is not that of a matrix with entries",
            quoted(&head.name),
            head.shape
        )),
    }
}

/// A type and its bytes.
type Element<'b> = (u32, &'b [u8]);

#[derive(Clone, Copy)]
struct Elements<'b> {
    bytes: &'b [u8],
    big_endian: bool,
}

impl<'b> Elements<'b> {
    fn word(&mut self) -> Result<u32, &'static str> {
        let (&word, rest) = self.bytes.split_first_chunk().ok_or(CUT)?;
        self.bytes = rest;
        Ok(if self.big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) })
    }

    fn next(&mut self) -> Result<Element<'b>, &'static str> {
        // An element of up to four bytes has its length in the same word as its type.
        let (kind, len, alignment) = match self.word()? {
            word @ 0x1_0000.. => (word & 0xffff, word as usize >> 16, 4),
            kind => (kind, self.word()? as usize, if kind == COMPRESSED { 1 } else { 8 }),
        };
        let data = self.bytes.get(..len).ok_or(CUT)?;
        self.bytes = self.bytes.get(len.next_multiple_of(alignment)..).unwrap_or_default();
        Ok((kind, data))
    }

    /// The inside of a variable, or at least its first `most` bytes. Memory grows only as data
    /// really comes out of the stream.
    fn open(&self, (kind, data): Element<'b>, most: u64) -> Result<Cow<'b, [u8]>, &'static str> {
        match kind {
            MATRIX => Ok(data.into()),
            COMPRESSED => {
                let damaged = |_| "its compressed data is damaged";
                let (mut stream, mut tag, mut inside) =
                    (ZlibDecoder::new(data), [0; 8], Vec::new());
                stream.read_exact(&mut tag).map_err(damaged)?;
                let len = Elements { bytes: &tag[4..], ..*self }.word()?;
                // One byte more reaches the checksum at the end.
                stream
                    .take(most.min(u64::from(len) + 1))
                    .read_to_end(&mut inside)
                    .map_err(damaged)?;
                Ok(inside.into())
            }
            _ => Err("it is damaged: something other than a variable stands at its top level"),
        }
    }

    fn decode(
        &self,
        (kind, data): Element<'b>,
    ) -> Result<impl ExactSizeIterator<Item = f64> + use<'b>, &'static str> {
        let codes = [
            (1, "i1"),
            (2, "u1"),
            (3, "i2"),
            (4, "u2"),
            (5, "i4"),
            (6, "u4"),
            (7, "f4"),
            (9, "f8"),
            (12, "i8"),
            (13, "u8"),
        ];
        let order = if self.big_endian { '>' } else { '<' };
        let element = codes
            .iter()
            .find(|code| code.0 == kind)
            .and_then(|code| Type::parse(&format!("{order}{}", code.1)));
        let Type { size, decode, .. } =
            element.ok_or("it is damaged: an element is not of a numeric type")?;
        Ok(data.chunks_exact(size).map(decode))
    }

    fn numbers(&mut self) -> Result<impl ExactSizeIterator<Item = f64> + use<'b>, &'static str> {
        let element = self.next()?;
        self.decode(element)
    }

    fn indices(&mut self) -> Result<Vec<usize>, &'static str> {
        self.numbers()?
            .map(|index| {
                (index >= 0.0)
                    .then_some(index as usize)
                    .ok_or("it is damaged: an index is negative")
            })
            .collect()
    }
}

struct Head {
    /// The class in the lowest byte, and flags above it.
    flags: u32,
    shape: Vec<usize>,
    name: String,
}

impl Head {
    /// `None` for an empty element or an object, which is laid out otherwise.
    fn parse(parts: &mut Elements) -> Result<Option<Self>, &'static str> {
        let flags =
            if parts.bytes.is_empty() { 0 } else { parts.numbers()?.next().ok_or(CUT)? as u32 };
        if !(1..=15).contains(&(flags & 0xff)) {
            return Ok(None);
        }
        Ok(Some(Self {
            flags,
            shape: parts.indices()?,
            name: String::from_utf8_lossy(parts.next()?.1).into(),
        }))
    }

    fn is_numeric(&self) -> bool {
        self.flags & 0xff >= SPARSE_CLASS
    }
}

fn read_dense(
    parts: &mut Elements,
    flags: u32,
    (rows, columns): (usize, usize),
) -> Result<Matrix, String> {
    let mut part = || match parts.numbers()? {
        numbers if Some(numbers.len()) == rows.checked_mul(columns) => Ok(numbers),
        numbers => {
            Err(format!("it claims {rows} × {columns} entries, but holds {}", numbers.len()))
        }
    };
    let (real, shape) = (part()?, (rows, columns).f());
    let matrix = if flags & COMPLEX_FLAG == 0 {
        Array2::from_shape_vec(shape, real.collect()).map(Matrix::Real)
    } else {
        Array2::from_shape_vec(
            shape,
            real.zip(part()?).map(|(re, im)| Complex64::new(re, im)).collect(),
        )
        .map(Matrix::Complex)
    };
    matrix.map_err(|cause| cause.to_string())
}

fn read_sparse(parts: &mut Elements, flags: u32, shape: (usize, usize)) -> Result<Matrix, String> {
    let (mut rows, starts) = (parts.indices()?, parts.indices()?);
    let count = starts.last().copied().unwrap_or(0);
    if starts.len().checked_sub(1) != Some(shape.1)
        || starts[0] != 0
        || !starts.is_sorted()
        || count > rows.len()
    {
        return Err(format!(
            "its sparse indices do not fit the {} columns and {count} entries that it claims",
            shape.1
        ));
    }
    rows.truncate(count);
    let columns = starts
        .windows(2)
        .enumerate()
        .flat_map(|(j, range)| std::iter::repeat_n(j, range[1] - range[0]))
        .collect();
    let mut part = || match parts.numbers()? {
        numbers if numbers.len() >= count => Ok(numbers.take(count).collect()),
        numbers => Err(format!("it claims {count} entries, but holds {}", numbers.len())),
    };
    // MATLAB mislabels the values of a logical matrix, which are all true anyway.
    let real = if flags & LOGICAL_FLAG == 0 { part()? } else { vec![1.0; count] };
    let imaginary = if flags & COMPLEX_FLAG == 0 { Vec::new() } else { part()? };
    Triplets { rows, columns, real, imaginary }.into_matrix(shape)
}
