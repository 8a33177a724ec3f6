//! Matrix Market: coordinate or array, of any field and any symmetry.

use ndarray::Array2;
use num_complex::Complex64;

use crate::Matrix;
use crate::error::quoted;
use crate::sparse::{self, Triplets};

const BANNER: &str = "%%matrixmarket";

pub(crate) fn is_matrix_market(text: &str) -> bool {
    text.trim_start().get(..BANNER.len()).is_some_and(|start| start.eq_ignore_ascii_case(BANNER))
}

struct Header {
    is_sparse: bool,
    /// The numbers in a value: none for a pattern, two if complex.
    parts: usize,
    /// What an entry implies across the diagonal.
    mirror: Option<fn(Complex64) -> Complex64>,
    /// Whether the diagonal is left out, as it is in a skew-symmetric matrix.
    is_skew: bool,
    /// Whether NaN is allowed, as a missing value.
    may_have_gaps: bool,
}

impl Header {
    fn parse(line: &str, may_have_gaps: bool) -> Option<Self> {
        let line = line.to_ascii_lowercase();
        let [_, "matrix", format, field, symmetry] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let parts = match (format, field) {
            ("coordinate", "pattern") => 0,
            ("coordinate" | "array", "real" | "double" | "integer" | "unsigned-integer") => 1,
            ("coordinate" | "array", "complex") => 2,
            _ => return None,
        };
        let mirror: Option<fn(Complex64) -> Complex64> = match symmetry {
            "general" => None,
            "symmetric" => Some(|z| z),
            "skew-symmetric" => Some(|z| -z),
            "hermitian" => Some(|z| z.conj()),
            _ => return None,
        };
        Some(Self {
            is_sparse: format == "coordinate",
            parts,
            mirror,
            is_skew: symmetry == "skew-symmetric",
            may_have_gaps,
        })
    }
}

/// A line that holds something, and its number.
#[derive(Clone, Copy)]
struct Line<'t> {
    text: &'t str,
    number: usize,
}

/// A line as so many counts and then a value of so many parts.
fn parse_line(
    Line { text: line, number }: Line,
    counts: usize,
    parts: usize,
    may_have_gaps: bool,
) -> Result<([usize; 3], Complex64), String> {
    let mut whole = [0; 3];
    let mut value = [1.0, 0.0];
    let mut found = 0;
    for word in line.split_whitespace() {
        let fault = |kind| format!("line {number}: {} is not {kind}", quoted(word));
        if found < counts {
            whole[found] = word.parse().map_err(|_| fault("a whole number"))?;
        } else if found < counts + parts {
            // Fortran may write the exponent with a D.
            let part = word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse());
            value[found - counts] = part
                .ok()
                .filter(|part: &f64| part.is_finite() || (may_have_gaps && part.is_nan()))
                .ok_or_else(|| fault("a finite number"))?;
        }
        found += 1;
    }
    if found != counts + parts {
        return Err(format!(
            "line {number} should have {} numbers, but has {found}",
            counts + parts
        ));
    }
    Ok((whole, Complex64::new(value[0], value[1])))
}

/// NaN is a fault, unless it `may_have_gaps`.
pub(crate) fn parse(text: &str, may_have_gaps: bool) -> Result<Matrix, String> {
    let mut lines = text
        .lines()
        .map(str::trim)
        .zip(1..)
        .map(|(text, number)| Line { text, number })
        .filter(|line| !line.text.is_empty());
    let banner = lines.next().map_or("", |line| line.text);
    let header = Header::parse(banner, may_have_gaps)
        .ok_or("its first line is not like '%%MatrixMarket matrix coordinate real general'")?;
    let mut lines = lines.filter(|line| !line.text.starts_with('%'));
    let sizes = lines.next().ok_or("it ends before the line with its size")?;
    let ([rows, columns, listed], _) =
        parse_line(sizes, if header.is_sparse { 3 } else { 2 }, 0, false)?;
    if header.mirror.is_some() && rows != columns {
        return Err(format!(
            "line {}: a matrix with a symmetry must be square, not {rows} × {columns}",
            sizes.number
        ));
    }
    let claimed = match (header.mirror, rows as u128) {
        _ if header.is_sparse => listed as u128,
        (None, rows) => rows * columns as u128,
        (Some(_), n) => n * (n + 1) / 2 - if header.is_skew { n } else { 0 },
    };
    let held = lines.clone().count();
    if claimed != held as u128 {
        return Err(format!(
            "line {} claims {claimed} entries, but the file holds {held}",
            sizes.number
        ));
    }
    sparse::check_shape((rows, columns), held)?;
    if header.is_sparse {
        read_entries(&header, lines, (rows, columns))
    } else {
        read_array(&header, lines, (rows, columns))
    }
}

fn read_entries<'t>(
    header: &Header,
    lines: impl Iterator<Item = Line<'t>>,
    shape: (usize, usize),
) -> Result<Matrix, String> {
    let mut triplets = Triplets::default();
    let mut side = None;
    let mut push = |i, j, value: Complex64| {
        triplets.push(i, j, value.re);
        triplets.imaginary.extend((header.parts == 2).then_some(value.im));
    };
    for line in lines {
        let ([i, j, _], value) = parse_line(line, 2, header.parts, header.may_have_gaps)?;
        if !(1..=shape.0).contains(&i) || !(1..=shape.1).contains(&j) {
            return Err(format!(
                "line {}: ({i}, {j}) is outside the {} × {} matrix, which counts from 1",
                line.number, shape.0, shape.1
            ));
        }
        push(i - 1, j - 1, value);
        if let Some(mirror) = header.mirror.filter(|_| i != j) {
            if *side.get_or_insert(i < j) != (i < j) {
                return Err(format!(
                    "line {}: a matrix with a symmetry lists one triangle, but this lists both",
                    line.number
                ));
            }
            push(j - 1, i - 1, mirror(value));
        }
    }
    triplets.into_matrix(shape)
}

fn read_array<'t>(
    header: &Header,
    lines: impl Iterator<Item = Line<'t>>,
    shape: (usize, usize),
) -> Result<Matrix, String> {
    let top = |j: usize| header.mirror.map_or(0, |_| j + usize::from(header.is_skew));
    let mut values = Array2::zeros(shape);
    for ((i, j), line) in
        (0..shape.1).flat_map(|j| (top(j)..shape.0).map(move |i| (i, j))).zip(lines)
    {
        let (_, value) = parse_line(line, 0, header.parts, header.may_have_gaps)?;
        if let Some(mirror) = header.mirror {
            values[(j, i)] = mirror(value);
        }
        values[(i, j)] = value;
    }
    Ok(if header.parts == 2 {
        Matrix::Complex(values)
    } else {
        Matrix::Real(values.mapv(|value| value.re))
    })
}
