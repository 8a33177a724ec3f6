//! Formats that are not read, known well enough to say what they are and how to convert them.

/// How a format is recognised.
enum Sign {
    /// These bytes at this offset.
    At(usize, &'static [u8]),
    /// A test of the first bytes.
    Test(fn(&[u8]) -> bool),
}

use Sign::{At, Test};

struct Foreign {
    signs: &'static [Sign],
    name: &'static str,
    way_out: &'static str,
}

/// The way out for a table that a pandas function reads.
macro_rules! by_pandas {
    ($call:literal) => {
        concat!("in Python, pandas.", $call, ".to_csv('data.csv', index=False) converts it")
    };
}

const SAVE_V7: &str = "in MATLAB, load it and save it with -v7";

const FORMATS: &[Foreign] = &[
    Foreign {
        signs: &[At(124, b"\0\x02IM"), At(124, b"\x02\0MI")],
        name: "a MATLAB file of version 7.3",
        way_out: SAVE_V7,
    },
    Foreign {
        signs: &[At(0, b"\x89HDF\r\n"), At(512, b"\x89HDF\r\n")],
        name: "HDF5 or NetCDF-4",
        way_out: "in Python, numpy.save('data.npy', h5py.File(FILE)[NAME][()]) saves one of its arrays",
    },
    Foreign {
        signs: &[At(0, b"CDF\x01"), At(0, b"CDF\x02"), At(0, b"CDF\x05")],
        name: "NetCDF",
        way_out: "in Python, numpy.save('data.npy', xarray.open_dataset(FILE)[NAME].values) saves one of its variables",
    },
    Foreign {
        signs: &[At(0, b"ARROW1\0\0"), Test(is_old_feather)],
        name: "a Feather or Arrow file",
        way_out: "in Python, pandas.read_feather(FILE).to_parquet('data.parquet') converts it",
    },
    Foreign {
        signs: &[Test(|start| {
            matches!(start, [255, 255, 255, 255, _, _, 0, 0, 4..=32, 0, 0, 0, ..])
        })],
        name: "an Arrow stream",
        way_out: "in Python, polars.read_ipc_stream(FILE).write_parquet('data.parquet') converts it",
    },
    Foreign {
        signs: &[Test(is_stata)],
        name: "a Stata file",
        way_out: by_pandas!("read_stata(FILE)"),
    },
    Foreign {
        signs: &[At(0, b"$FL2@"), At(0, b"$FL3@")],
        name: "an SPSS file",
        way_out: by_pandas!("read_spss(FILE)"),
    },
    Foreign {
        signs: &[At(12, b"\xc2\xea\x81\x60"), At(0, b"HEADER RECORD*******LIB")],
        name: "a SAS file",
        way_out: by_pandas!("read_sas(FILE, encoding='latin1')"),
    },
    Foreign {
        signs: &[At(0, b"X\n\0\0\0")],
        name: "an R object",
        way_out: "in R, write.csv(readRDS(FILE), 'data.csv') converts it",
    },
    Foreign {
        signs: &[At(0, b"RDX2\nX\n"), At(0, b"RDX3\nX\n")],
        name: "an R workspace",
        way_out: "in R, write.csv(get(load(FILE)[1]), 'data.csv') converts its first object",
    },
    Foreign {
        signs: &[Test(|start| matches!(start, [0x80, 2..=5, ..]))],
        name: "a Python pickle",
        way_out: "load it in Python, and save it with numpy.save or DataFrame.to_csv",
    },
    Foreign {
        signs: &[At(0, b"SQLite format 3\0")],
        name: "an SQLite database",
        way_out: "sqlite3 -header -csv FILE 'select * from TABLE' > data.csv exports a table",
    },
    Foreign {
        signs: &[At(0, b"SIMPLE  =")],
        name: "FITS",
        way_out: "in Python, numpy.save('data.npy', astropy.io.fits.getdata(FILE)) saves its image",
    },
    Foreign {
        signs: &[Test(|start| {
            matches!(start, [b'O', b'R', b'C', byte, ..] if !byte.is_ascii_graphic())
                && start.contains(&0)
        })],
        name: "an ORC file",
        way_out: by_pandas!("read_orc(FILE)"),
    },
    Foreign {
        signs: &[At(0, b"Obj\x01")],
        name: "an Avro file",
        way_out: "in Python, polars.read_avro(FILE).write_csv('data.csv') converts it",
    },
    Foreign {
        signs: &[At(128, b"DICM\x02\0")],
        name: "DICOM",
        way_out: "in Python, numpy.save('data.npy', pydicom.dcmread(FILE).pixel_array) saves its image",
    },
    Foreign {
        signs: &[At(344, b"n+1\0"), At(4, b"n+2\0")],
        name: "NIfTI",
        way_out: "in Python, numpy.save('data.npy', nibabel.load(FILE).get_fdata()[:, :, K]) saves a slice",
    },
    Foreign {
        signs: &[At(0, b"\xfd7zXZ\0")],
        name: "compressed with xz",
        way_out: "unpack it with xz -dk FILE",
    },
    Foreign {
        signs: &[At(4, b"1AY&SY")],
        name: "compressed with bzip2",
        way_out: "unpack it with bzip2 -dk FILE",
    },
    Foreign {
        signs: &[At(0, b"\x04\x22\x4d\x18")],
        name: "compressed with LZ4",
        way_out: "unpack it with lz4 -d FILE",
    },
    Foreign {
        signs: &[At(0, b"\x1f\x8b"), At(0, b"\x28\xb5\x2f\xfd")],
        name: "compressed twice",
        way_out: "unpack it once",
    },
    Foreign {
        signs: &[At(0, b"7z\xbc\xaf\x27\x1c"), At(0, b"Rar!\x1a\x07")],
        name: "a 7z or RAR archive",
        way_out: "unpack it with 7z x FILE",
    },
    Foreign {
        signs: &[At(257, b"ustar\0"), At(257, b"ustar  \0")],
        name: "a tar archive",
        way_out: "unpack it with tar -xf FILE",
    },
    Foreign {
        signs: &[At(0, b"%PDF-")],
        name: "a PDF",
        way_out: "copy the table into a spreadsheet",
    },
    Foreign {
        signs: &[Test(is_segy)],
        name: "SEG-Y",
        way_out: "in Python, numpy.save('data.npy', segyio.open(FILE, ignore_geometry=True).trace.raw[:]) saves its traces as rows",
    },
    Foreign {
        signs: &[Test(is_mat_4)],
        name: "a MATLAB file of version 4",
        way_out: "in MATLAB, save it with -v7, or in Python use scipy.io.savemat('data.mat', scipy.io.loadmat(FILE))",
    },
    Foreign {
        signs: &[Test(is_json_lines)],
        name: "JSON with a record on each line",
        way_out: by_pandas!("read_json(FILE, lines=True)"),
    },
    Foreign {
        signs: &[At(0, b"{\"columns\":[")],
        name: "JSON",
        way_out: by_pandas!("read_json(FILE, orient='split')"),
    },
    Foreign { signs: &[Test(is_json)], name: "JSON", way_out: by_pandas!("read_json(FILE)") },
    Foreign {
        signs: &[Test(is_markup)],
        name: "XML or HTML",
        way_out: "open it in a spreadsheet program, and save it as CSV or .xlsx",
    },
    Foreign {
        signs: &[Test(is_arff)],
        name: "ARFF",
        way_out: by_pandas!("DataFrame(scipy.io.arff.loadarff(FILE)[0])"),
    },
];

/// Refuses a file that starts as one of those formats does.
pub(crate) fn refuse(start: &[u8]) -> Result<(), String> {
    let fits = |sign: &Sign| match *sign {
        At(offset, bytes) => start.get(offset..).is_some_and(|rest| rest.starts_with(bytes)),
        Test(test) => test(start),
    };
    match FORMATS.iter().find(|format| format.signs.iter().any(fits)) {
        Some(Foreign { name, way_out, .. }) => {
            Err(format!("it is {name}, which sr3 does not read; {way_out}"))
        }
        None => Ok(()),
    }
}

fn is_old_feather(start: &[u8]) -> bool {
    start.starts_with(b"FEA1\0")
}

/// Since version 13 it starts with a tag, and before that with its version and its byte order.
fn is_stata(start: &[u8]) -> bool {
    start.starts_with(b"<stata_dta>") || matches!(start, [104..=115, 1 | 2, 1, 0, ..])
}

/// 3200 bytes of text, in EBCDIC or ASCII, and then a binary header with a code for the samples.
fn is_segy(start: &[u8]) -> bool {
    let Some((text, header)) = start.split_at_checked(3200) else { return false };
    let is_blank = |byte: &&u8| matches!(byte, b' ' | 0x40);
    text.iter().filter(is_blank).count() > text.len() / 8
        && !text.contains(&0)
        && matches!(header.get(24..26), Some([0, 1..=8] | [1..=8, 0]))
}

/// Five integers: a type below 5000, rows, columns, whether it is complex, and the name's length.
fn is_mat_4(start: &[u8]) -> bool {
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().any(|word| {
        let words: Vec<u32> = start.as_chunks().0.iter().take(5).copied().map(word).collect();
        matches!(words[..], [0..5000, 1..=u32::MAX, 1..=u32::MAX, 0 | 1, len @ 2..=64]
            if start.get(19 + len as usize) == Some(&0) && start[20].is_ascii_alphabetic())
    })
}

/// The first bytes that are neither blank nor a byte-order mark.
fn opening(start: &[u8]) -> &[u8] {
    start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start()
}

/// A bracket alone does not tell, since a column may be named `[mg]` or `[1]`.
fn is_json(start: &[u8]) -> bool {
    let Some((bracket, rest)) = opening(start).split_first() else { return false };
    let first_word = rest.split(|byte| b",]".contains(byte)).next().unwrap_or_default();
    let is_list_of_numbers = fast_float2::parse::<f64, _>(first_word.trim_ascii()).is_ok()
        && rest.get(first_word.len()) == Some(&b',')
        && rest.iter().filter(|byte| b"[]".contains(byte)).count() <= 1;
    match (bracket, rest.trim_ascii_start().first()) {
        (b'{', Some(b'"')) | (b'[', Some(b'{' | b'[' | b'"')) => true,
        (b'[', _) => is_list_of_numbers,
        _ => false,
    }
}

fn is_json_lines(start: &[u8]) -> bool {
    let mut lines = opening(start).split(|&byte| byte == b'\n');
    lines.next().is_some_and(is_json) && lines.next().is_some_and(|line| line.starts_with(b"{\""))
}

fn starts_in_any_case(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
}

fn is_markup(start: &[u8]) -> bool {
    ["<?xml", "<!doctype", "<html", "<table"]
        .iter()
        .any(|tag| starts_in_any_case(opening(start), tag))
}

fn is_arff(start: &[u8]) -> bool {
    let mut lines = opening(start).split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let first = lines.find(|line| !matches!(line, [] | [b'%', ..]));
    first.is_some_and(|line| starts_in_any_case(line, "@relation"))
}
