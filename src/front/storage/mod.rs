//! Fronts in files. `docs/formats.md` describes the formats, which every later release must read.

#[cfg(feature = "serde")]
mod document;
#[cfg(feature = "csv")]
mod table;

use std::io::{BufReader, Cursor, Read};

use super::Front;
use crate::error::{Error, Result};
use crate::solver::Solution;

const FORMAT: &str = "paretoprox front";
const VERSION: u64 = 1;

/// A check whose error is the reason of an [`Error::Format`].
type Checked<T> = Result<T, String>;

fn malformed(reason: impl Into<String>) -> Error {
    Error::Format { reason: reason.into() }
}

fn check_version(version: u64) -> Checked<()> {
    match version {
        VERSION => Ok(()),
        0 => Err("there is no format version 0".into()),
        _ => Err(format!(
            "it has format version {version}, and this release reads up to version {VERSION}: \
             update paretoprox"
        )),
    }
}

/// The text in UTF-8, without its byte-order mark.
fn open(mut reader: impl Read) -> Result<BufReader<impl Read>> {
    let mut head = Vec::new();
    reader.by_ref().take(3).read_to_end(&mut head)?;
    let unit: Option<fn([u8; 2]) -> u16> = match head[..] {
        [] => return Err(malformed("the file is empty")),
        [0xFF, 0xFE, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => Some(u16::from_be_bytes),
        [0, ..] => return Err(malformed("the file is not text in UTF-8")),
        _ => None,
    };
    if let Some(unit) = unit {
        reader.read_to_end(&mut head)?;
        head = from_utf16(&head[2..], unit)?.into_bytes();
    } else if head == "\u{feff}".as_bytes() {
        head.clear();
    }
    Ok(BufReader::new(Cursor::new(head).chain(reader)))
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, odd) = bytes.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if odd.is_empty() => Ok(text),
        _ => Err(malformed("the file is marked as UTF-16, but is cut short or is not text")),
    }
}

/// Checks what the methods of a front rely on.
fn validated(front: Front) -> Checked<Front> {
    let m = front.names.len();
    if m == 0 {
        return Err("it names no objectives".into());
    }
    for (index, solution) in front.solutions.iter().enumerate() {
        check_solution(solution, front.solutions[0].x.len(), m)
            .map_err(|reason| format!("point {index} {reason}"))?;
    }
    if let Some(end) = front.open_ends.iter().find(|&&end| end >= m) {
        return Err(format!("objective {end} is an open end, but there are {m}, numbered from 0"));
    }
    if let Some(bound) = front.error_bound.filter(|&bound| bound < 0.0) {
        return Err(format!("the error bound is {bound}, but must not be negative"));
    }
    Ok(front.in_order())
}

fn check_solution(solution: &Solution, n: usize, m: usize) -> Checked<()> {
    if n == 0 {
        return Err("has no variables".into());
    }
    let Solution { x, values, weights, curvatures, .. } = solution;
    let point = [("x", x, n), ("values", values, m)];
    let diagnostics = [("weights", weights, m), ("curvatures", curvatures, m)];
    for (name, list, len) in point.into_iter().chain(diagnostics) {
        if list.len() != len {
            return Err(format!("has {name} of length {}, but {len} is needed", list.len()));
        }
    }
    for (name, list, _) in point {
        if let Some(number) = list.iter().find(|number| !number.is_finite()) {
            return Err(format!("has {number} in its {name}, which must be finite"));
        }
    }
    Ok(())
}
