use std::fmt::Display;

/// A file that cannot be read or written, with the cause and the place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {cause}")]
pub struct Error {
    file: String,
    cause: String,
}

impl Error {
    /// An error in `file`, as the user named it.
    pub fn new(file: impl Display, cause: impl Display) -> Self {
        Self { file: file.to_string(), cause: cause.to_string() }
    }
}

/// Text from a file in quotes, cut short if it would swamp a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("'{}…'", &text[..end]),
        None => format!("'{text}'"),
    }
}

/// The first few `names`, in quotes.
pub(crate) fn listed<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
    let mut names = names.into_iter();
    let first: Vec<_> = names.by_ref().take(8).map(|name| quoted(name)).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// Runs another crate's decoder, which may panic on a file that it did not foresee. That becomes
/// the error `cause`.
pub(crate) fn guarded<T>(
    cause: &str,
    decode: impl FnOnce() -> Result<T, String>,
) -> Result<T, String> {
    // Whatever the decoder was in the middle of is dropped with the error.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(cause.into()))
}
