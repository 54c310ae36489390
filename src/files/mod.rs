//! The one place that reads text in any encoding, and the one that replaces a file.

mod claims;
mod read;
mod replacement;
mod typography;

use std::path::Path;

pub use self::claims::Claims;
pub use self::read::{decode, read_bytes, read_start, read_text};
pub use self::replacement::Replacement;

/// A path's extension in lower case, or the empty string.
pub fn extension(path: &Path) -> String {
    path.extension().map(|text| text.to_string_lossy().to_lowercase()).unwrap_or_default()
}

/// The same without a last `.gz`.
pub fn unpacked_extension(path: &Path) -> String {
    if extension(path) == "gz" { extension(&path.with_extension("")) } else { extension(path) }
}
