//! The files that sr3 reads and writes: delimited text, workbooks (`.xlsx`, `.xlsb`, `.xls`, `.ods`),
//! Parquet (with the default feature `parquet`), NumPy's `.npy` and `.npz`, Matrix Market, LIBSVM,
//! MATLAB's `.mat`, PNG, JPEG and TIFF. Any may be packed with gzip or zstd. Sparse files stay sparse.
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

mod archive;
mod array;
mod batches;
mod calendar;
mod delimited;
mod element;
mod error;
mod foreign;
mod format;
mod gappy;
mod image;
mod libsvm;
mod mat;
mod matrix;
mod matrix_market;
mod npy;
mod npz;
mod output;
#[cfg(feature = "parquet")]
mod parquet;
mod reading;
mod source;
mod sparse;
mod stamp;
mod table;
mod triplets;
mod value;
mod workbook;

pub use self::image::{Image, Plane, read_plane};
pub use array::Noted;
pub use batches::Batches;
pub use error::Error;
pub use gappy::Gappy;
pub use matrix::{Matrix, Vector};
pub use reading::Reading;
pub use table::{Kind, Labels, Survey, Table};
pub use triplets::Pairs;
pub use value::Decimal;
// What only the `sr3` command needs. It is not part of the stable interface.
#[doc(hidden)]
pub use {
    self::image::MOST_PIXELS,
    calendar::since_1970,
    output::{Cell, Staged, as_csv, as_npy, as_text_cell},
    source::{file_of, read_text},
    table::{MOST_LEVELS, Times},
};
