//! NumPy's `.npz`: an archive of named arrays, or of the parts of one SciPy sparse matrix.

use std::io::Read;

use crate::Matrix;
use crate::archive::Archive;
use crate::error::{listed, quoted};
use crate::npy::Array;
use crate::sparse::{self, Triplets};

/// The array with this name, or the only one.
pub(crate) fn array<'a>(
    archive: &'a mut Archive,
    name: Option<&str>,
) -> Result<Array<impl Read + use<'a>>, String> {
    let names = archive.names.iter().filter_map(|name| name.strip_suffix(".npy"));
    let names: Vec<String> = names.map(String::from).collect();
    let name = match (name, &names[..]) {
        (_, []) if archive.names.is_empty() => return Err("it is an empty archive".into()),
        (_, []) => {
            return Err(format!(
                "it is a zip archive of {}, and no workbook or .npz file; unpack it with unzip FILE",
                listed(&archive.names)
            ));
        }
        (None, [only]) => only,
        (None, _) => {
            return Err(format!("it holds {}; choose one, as FILE.npz:NAME", listed(&names)));
        }
        (Some(name), _) => (names.iter().find(|own| *own == name.trim_end_matches(".npy")))
            .ok_or_else(|| format!("it has no {}, only {}", quoted(name), listed(&names)))?,
    };
    let (member, len) = archive.member(&format!("{name}.npy"))?;
    Array::new(member, Some(len))
}

pub(crate) fn read_matrix(archive: &mut Archive, name: Option<&str>) -> Result<Matrix, String> {
    if name.is_none()
        && ["format.npy", "shape.npy", "data.npy"].iter().all(|part| archive.has(part))
    {
        return read_sparse(archive);
    }
    array(archive, name)?.into_matrix()
}

fn indices(archive: &mut Archive, name: &str) -> Result<Vec<usize>, String> {
    sparse::indices(array(archive, Some(name))?.into_numbers()?)
}

/// What `scipy.sparse.save_npz` writes.
fn read_sparse(archive: &mut Archive) -> Result<Matrix, String> {
    let [height, width] = indices(archive, "shape")?[..] else {
        return Err("it is a sparse array, but not of two dimensions".into());
    };
    let data = array(archive, Some("data"))?;
    let (real, imaginary) = match (data.is_complex(), data.into_numbers()?) {
        (true, numbers) => numbers.as_chunks().0.iter().map(|&[re, im]| (re, im)).unzip(),
        (false, numbers) => (numbers, Vec::new()),
    };
    let layout = array(archive, Some("format"))?.into_word()?;
    let mut outer = |len| sparse::outer_indices(&indices(archive, "indptr")?, len, real.len());
    let (rows, columns) = match &layout[..] {
        "csr" => (outer(height)?, indices(archive, "indices")?),
        "csc" => {
            let columns = outer(width)?;
            (indices(archive, "indices")?, columns)
        }
        "coo" => (indices(archive, "row")?, indices(archive, "col")?),
        _ => {
            return Err(format!(
                "it is a sparse matrix in the layout {}; save it with scipy.sparse.save_npz(FILE, matrix.tocsr())",
                quoted(&layout)
            ));
        }
    };
    if rows.len() != real.len() || columns.len() != real.len() {
        return Err("it is damaged: its indices and its entries differ in number".into());
    }
    Triplets { rows, columns, real, imaginary }.into_matrix((height, width))
}
