//! MATLAB `.mat`, versions 5 to 7: numeric, logical and sparse matrices, compressed or not.
//!
//! After a header of 128 bytes, the file is a sequence of tagged elements. A variable is an
//! element that holds more of them: its flags, its dimensions, its name and its data.

use std::borrow::Cow;
use std::io::Read;

use flate2::read::ZlibDecoder;
use ndarray::{Array2, ShapeBuilder};
use num_complex::Complex64;
use sr3_memory::Size;

use crate::Matrix;
use crate::element::Type;
use crate::error::{listed, quoted};
use crate::source::{LARGEST_UNPACKED, unpacks_too_far};
use crate::sparse::{self, Triplets};

const BYTES: u32 = 2;
const DOUBLES: u32 = 9;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const TEXT_CLASS: u32 = 4;
const SPARSE_CLASS: u32 = 5;
const COMPLEX_FLAG: u32 = 0x800;
const LOGICAL_FLAG: u32 = 0x200;
/// Enough of a variable to reach the end of its name.
const PREVIEW: u64 = 1024;
const CUT: &str = "an element claims more bytes than the file holds";

pub(crate) fn is_mat(bytes: &[u8]) -> bool {
    matches!(bytes.get(124..128), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

/// Reads the variable with this name, or the only matrix in the file.
pub(crate) fn parse(bytes: &[u8], name: Option<&str>) -> Result<Matrix, String> {
    let mut file = Elements { bytes: &bytes[128..], big_endian: bytes[126] == b'M' };
    let mut variables = Vec::new();
    while !file.bytes.is_empty() {
        let element = file.next()?;
        let preview = file.open(element, PREVIEW)?;
        let head = Head::parse(&mut Elements { bytes: &preview, ..file })?;
        variables.extend(head.filter(|head| !head.name.is_empty()).map(|head| (head, element)));
    }
    let matrices: Vec<_> = variables.iter().filter(|(head, _)| head.is_numeric()).collect();
    let listed = listed(matrices.iter().map(|(head, _)| &head.name));
    let chosen = match (name, &matrices[..]) {
        (None, [only]) => Some(*only),
        (None, []) => variables.first(),
        (None, _) => return Err(format!("it holds {listed}; choose one, as FILE.mat:NAME")),
        // A field is asked for as NAME.FIELD, which leads to the advice on structs.
        (Some(name), _) => {
            variables.iter().find(|(head, _)| name.split('.').next() == Some(&head.name))
        }
    };
    let element = match (chosen, name) {
        (Some((head, element)), _)
            if head.is_numeric() && name.is_none_or(|name| name == head.name) =>
        {
            *element
        }
        (Some((head, _)), _) if !head.is_numeric() => return Err(head.refusal()),
        (_, Some(name)) if !matrices.is_empty() => {
            return Err(format!("it has no {}, only {listed}", quoted(name)));
        }
        _ => return Err("it holds no numeric matrix".into()),
    };
    let variable = file.open(element, u64::MAX)?;
    let mut parts = Elements { bytes: &variable, ..file };
    let head = Head::parse(&mut parts)?.ok_or(CUT)?;
    match head.shape[..] {
        [rows, columns] if head.flags & 0xff == SPARSE_CLASS => {
            read_sparse(&mut parts, head.flags, (rows, columns))
        }
        [rows, columns] if rows > 0 && columns > 0 => {
            read_dense(&mut parts, head.flags, rows, columns)
        }
        _ => Err(format!(
            "{} has shape {:?}, which is not that of a matrix with entries",
            quoted(&head.name),
            head.shape
        )),
    }
}

#[derive(Clone, Copy)]
struct Element<'b> {
    kind: u32,
    data: &'b [u8],
}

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
        Ok(Element { kind, data })
    }

    /// The inside of a variable, or at least its first `most` bytes. Memory grows only as data
    /// really comes out of the stream.
    fn open(
        &self,
        Element { kind, data }: Element<'b>,
        most: u64,
    ) -> Result<Cow<'b, [u8]>, String> {
        match kind {
            MATRIX => Ok(data.into()),
            COMPRESSED => {
                let damaged = |_| "its compressed data is damaged";
                let mut stream = ZlibDecoder::new(data);
                let mut tag = [0; 8];
                let mut inside = Vec::new();
                stream.read_exact(&mut tag).map_err(damaged)?;
                let len = Elements { bytes: &tag[4..], ..*self }.word()?;
                // One byte more reaches the checksum at the end.
                let most = most.min(u64::from(len) + 1);
                if most > LARGEST_UNPACKED {
                    return Err(unpacks_too_far());
                }
                Size(most as f64)
                    .check()
                    .map_err(|shortfall| format!("unpacking it {shortfall}"))?;
                stream.take(most).read_to_end(&mut inside).map_err(damaged)?;
                Ok(inside.into())
            }
            _ => {
                Err("it is damaged: something other than a variable stands at its top level".into())
            }
        }
    }

    fn decode(
        &self,
        Element { kind, data }: Element<'b>,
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

    fn indices(&mut self) -> Result<Vec<usize>, String> {
        sparse::indices(self.numbers()?)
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
    fn parse(parts: &mut Elements) -> Result<Option<Self>, String> {
        let flags =
            if parts.bytes.is_empty() { 0 } else { parts.numbers()?.next().ok_or(CUT)? as u32 };
        if !(1..=15).contains(&(flags & 0xff)) {
            return Ok(None);
        }
        Ok(Some(Self {
            flags,
            shape: parts.indices()?,
            name: String::from_utf8_lossy(parts.next()?.data).into(),
        }))
    }

    fn is_numeric(&self) -> bool {
        self.flags & 0xff >= SPARSE_CLASS
    }

    /// What a variable is, if it is no matrix, and how to get one out of it.
    fn refusal(&self) -> String {
        let name = &self.name;
        let what = match self.flags & 0xff {
            CELL_CLASS => {
                format!("a cell array; in MATLAB, A = cell2mat({name}); save data.mat A makes one")
            }
            STRUCT_CLASS => format!(
                "a struct; in MATLAB, save data.mat -struct {name} saves its fields as matrices"
            ),
            TEXT_CLASS => "text".into(),
            _ => "an object".into(),
        };
        format!("{} is not a numeric matrix but {what}", quoted(name))
    }
}

fn read_dense(
    parts: &mut Elements,
    flags: u32,
    rows: usize,
    columns: usize,
) -> Result<Matrix, String> {
    let mut part = || match parts.numbers()? {
        numbers if Some(numbers.len()) == rows.checked_mul(columns) => Ok(numbers),
        numbers => {
            Err(format!("it claims {rows} × {columns} entries, but holds {}", numbers.len()))
        }
    };
    let real = part()?;
    let shape = (rows, columns).f();
    let size = Size::of_matrix(rows, if flags & COMPLEX_FLAG == 0 { columns } else { 2 * columns });
    size.check().map_err(|shortfall| format!("its {rows} × {columns} entries {shortfall}"))?;
    let matrix = if flags & COMPLEX_FLAG == 0 {
        Array2::from_shape_vec(shape, real.collect()).map(Matrix::Real)
    } else {
        Array2::from_shape_vec(
            shape,
            real.zip(part()?).map(|(re, im)| Complex64::new(re, im)).collect(),
        )
        .map(Matrix::Complex)
    };
    Ok(matrix.expect("there are as many numbers as the shape claims"))
}

fn read_sparse(parts: &mut Elements, flags: u32, shape: (usize, usize)) -> Result<Matrix, String> {
    let mut rows = parts.indices()?;
    let starts = parts.indices()?;
    let columns = sparse::outer_indices(&starts, shape.1, rows.len())?;
    let count = columns.len();
    let capacity = rows.len();
    rows.truncate(count);
    let mut part = || {
        let mut element = parts.next()?;
        // MATLAB stores a logical matrix in bytes, but labels them as doubles.
        if flags & LOGICAL_FLAG != 0
            && element.kind == DOUBLES
            && (element.data.len() < 8 * count || element.data.len() == capacity)
        {
            element.kind = BYTES;
        }
        match parts.decode(element)? {
            numbers if numbers.len() >= count => Ok(numbers.take(count).collect()),
            numbers => Err(format!("it claims {count} entries, but holds {}", numbers.len())),
        }
    };
    let real = part()?;
    let imaginary = if flags & COMPLEX_FLAG == 0 { Vec::new() } else { part()? };
    Triplets { rows, columns, real, imaginary }.into_matrix(shape)
}
