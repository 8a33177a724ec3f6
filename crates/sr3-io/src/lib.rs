//! The files that sr3 reads and writes: delimited text, `.xlsx`, NumPy `.npy`, Matrix Market, LIBSVM,
//! MATLAB `.mat` (`file.mat:NAME`), PNG, JPEG and TIFF. Sparse files stay sparse.
//!
//! The format is recognised from the content, and the path `-` is standard input. Every error
//! names the file and the place in it.
//!
//! ```
//! let table = sr3_io::Table::parse("doses.csv", b"dose;response\n1;0.5\n2;0.9\n")?;
//! let response = table.find("response")?;
//! assert_eq!(table.column(response)?, [0.5, 0.9]);
//! # Ok::<(), sr3_io::Error>(())
//! ```

mod array;
mod delimited;
mod element;
mod error;
mod format;
mod gappy;
mod image;
mod libsvm;
mod mat;
mod matrix_market;
mod npy;
mod output;
mod reading;
mod source;
mod sparse;
mod table;
mod triplets;
mod xlsx;

pub use self::image::{Image, Plane, read_plane};
pub use array::{Matrix, Vector};
pub use error::Error;
pub use gappy::Gappy;
pub use reading::{Decimal, Reading};
pub use table::{Batches, Kind, Labels, Survey, Table};
pub use triplets::Pairs;
// What only the `sr3` command needs. It is not part of the stable interface.
#[doc(hidden)]
pub use {
    self::image::MOST_PIXELS,
    output::{Cell, Staged, as_csv, as_npy, as_text_cell},
    source::{file_of, read_text},
    table::MOST_LEVELS,
};
