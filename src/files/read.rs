//! Reads a file however it was encoded or packed.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::typography::plain_letters;
use crate::error::{Error, Result};
use crate::memory;

const OTHER_PACKERS: [(&[u8], &str); 4] = [
    (b"BZh91AY&SY", "bzip2"),
    (b"\xfd7zXZ", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"PK\x03\x04", "zip, as a spreadsheet is"),
];
/// After each such part there must be memory for the buffer to double.
const UNPACKED_AT_ONCE: u64 = 1 << 26;

/// A file's text with `\n` line ends, however it was saved.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(decode(read_bytes(path)?))
}

/// A file's contents, unpacked if they are gzip.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let bytes = std::fs::read(path).map_err(|cause| Error::io("read", path, cause))?;
    if let Some((_, packer)) = OTHER_PACKERS.iter().find(|(mark, _)| bytes.starts_with(mark)) {
        return Err(
            Error::io("read", path, format_args!("it is packed with {packer}")).with_help("unpack it, or use gzip")
        );
    } else if !bytes.starts_with(b"\x1f\x8b") {
        return Ok(bytes);
    }
    let (mut unpacked, mut packed) = (Vec::new(), MultiGzDecoder::new(&bytes[..]));
    while packed
        .by_ref()
        .take(UNPACKED_AT_ONCE)
        .read_to_end(&mut unpacked)
        .map_err(|cause| Error::io("unpack", path, cause))?
        > 0
    {
        memory::ensure(unpacked.len() as u64, format_args!("unpacking the rest of {}", path.display()))?;
    }
    Ok(unpacked)
}

/// Enough of a file to tell its format.
pub fn read_start(path: &Path) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(256).read_to_end(&mut start));
    read.map(|_| start).map_err(|cause| Error::io("read", path, cause))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise cp1252.
pub fn decode(bytes: Vec<u8>) -> String {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let mut text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|bad| WINDOWS_1252.decode(bad.as_bytes()).0.into_owned()),
    };
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.is_ascii() {
        text = plain_letters(&text);
    }
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text
}

/// Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |first: usize| 4 * head.iter().skip(first).step_by(2).filter(|&&b| b == 0).count() > head.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "c1 a 0 1µ\r\n.end\r\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let forms = [
            text.as_bytes().to_vec(),
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            little,
            big,
            b"c1 a 0 1\xb5\r.end\r".to_vec(),
        ];
        for bytes in forms {
            assert_eq!(decode(bytes), "c1 a 0 1µ\n.end\n");
        }
    }
}
