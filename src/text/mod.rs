//! Text files as editors and spreadsheets save them.

mod notation;

use std::io::Read;

pub(crate) use notation::Notation;

use crate::error::{Error, Result};

/// A check whose error is the reason of an [`Error::Format`].
pub(crate) type Checked<T> = Result<T, String>;

pub(crate) fn malformed(reason: impl Into<String>) -> Error {
    Error::Format { reason: reason.into() }
}

/// The whole text, without its byte-order mark.
pub(crate) fn read_text(reader: &mut dyn Read) -> Result<String> {
    let mut bytes = Vec::new();
    (&mut *reader).take(3).read_to_end(&mut bytes)?;
    let unit: Option<fn([u8; 2]) -> u16> = match bytes[..] {
        [] => return Err(malformed("the file is empty")),
        [0xFF, 0xFE, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => Some(u16::from_be_bytes),
        [0, ..] | [_, 0, ..] => return Err(malformed("the file is not text in UTF-8")),
        _ => None,
    };
    if bytes == "\u{feff}".as_bytes() {
        bytes.clear();
    }
    reader.read_to_end(&mut bytes)?;
    if let Some(unit) = unit {
        return from_utf16(&bytes[2..], unit);
    }
    String::from_utf8(bytes).map_err(|error| {
        let read = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + read.iter().filter(|&&byte| byte == b'\n').count();
        malformed(format!("line {line} is not text in UTF-8, or is cut short: save it as UTF-8"))
    })
}

/// The start of a cell, in quotes, for a message.
pub(crate) fn excerpt(cell: &str) -> String {
    format!("{:?}", cell.chars().take(40).collect::<String>())
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => Err(malformed("the file is marked as UTF-16, but is cut short or is not text")),
    }
}
