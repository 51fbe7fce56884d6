//! The part of the variables that an operator acts on.

use std::ops::{Range, RangeInclusive};

use crate::error::{Error, Result, check_index};
use crate::memory;

/// Some of the variables, in order and without repeats.
///
/// Pass a range or a list of indices wherever `impl Into<Block>` is asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block(Indices);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Indices {
    Range(Range<usize>),
    List(Vec<usize>),
}

impl Block {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            Indices::Range(range) => range.len(),
            Indices::List(list) => list.len(),
        }
    }

    pub(super) fn as_range(&self) -> Option<Range<usize>> {
        match &self.0 {
            Indices::Range(range) => Some(range.clone()),
            Indices::List(_) => None,
        }
    }

    #[inline]
    pub(crate) fn at(&self, position: usize) -> usize {
        match &self.0 {
            Indices::Range(range) => range.start + position,
            Indices::List(list) => list[position],
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).map(|position| self.at(position))
    }

    /// Checks that the indices are distinct and below `len`.
    pub(super) fn check(&self, len: usize) -> Result<()> {
        match &self.0 {
            Indices::Range(range) if range.start > range.end => {
                Err(Error::Unsupported { reason: format!("the range {range:?} runs backwards") })
            }
            Indices::Range(range) if range.is_empty() && range.end <= len => Ok(()),
            Indices::Range(range) => check_index("variable", range.end - 1, len),
            Indices::List(list) => {
                list.iter().try_for_each(|&j| check_index("variable", j, len))?;
                let mut sorted = memory::copy_of(list)?;
                sorted.sort_unstable();
                match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                    Some(pair) => Err(Error::Unsupported {
                        reason: format!("variable {} is twice in one block or group", pair[0]),
                    }),
                    None => Ok(()),
                }
            }
        }
    }

    /// The block with `rename` applied to each index.
    pub(super) fn renamed(&self, rename: impl Fn(usize) -> usize) -> Result<Self> {
        let mut list = Vec::new();
        memory::reserve(&mut list, self.len())?;
        list.extend(self.iter().map(rename));
        Ok(list.into())
    }

    /// The variables at the positions `inner` of this block.
    pub(super) fn select(&self, inner: &Self) -> Result<Self> {
        match (self.as_range(), inner.as_range()) {
            (Some(outer), Some(inner)) => {
                Ok((outer.start + inner.start..outer.start + inner.end).into())
            }
            _ => inner.renamed(|position| self.at(position)),
        }
    }

    pub(crate) fn gather(&self, x: &[f64], part: &mut [f64]) {
        part.iter_mut().zip(self.iter()).for_each(|(entry, j)| *entry = x[j]);
    }

    /// The block's entries of `x`, copied to `buffer` only if they are scattered.
    pub(super) fn read<'x>(&self, x: &'x [f64], buffer: &'x mut [f64]) -> &'x [f64] {
        if let Some(range) = self.as_range() {
            return &x[range];
        }
        self.gather(x, buffer);
        &buffer[..self.len()]
    }

    /// Lets `change` work on the block's entries of `x`, by way of `buffer` if they are scattered.
    pub(super) fn update<R>(
        &self,
        x: &mut [f64],
        buffer: &mut [f64],
        change: impl FnOnce(&mut [f64]) -> R,
    ) -> R {
        if let Some(range) = self.as_range() {
            return change(&mut x[range]);
        }
        self.gather(x, buffer);
        let result = change(&mut buffer[..self.len()]);
        self.iter().zip(buffer).for_each(|(j, entry)| x[j] = *entry);
        result
    }

    /// The length of the buffer that `read` and `update` need.
    pub(super) fn buffer_len(&self) -> usize {
        if self.as_range().is_some() { 0 } else { self.len() }
    }
}

impl From<Range<usize>> for Block {
    fn from(range: Range<usize>) -> Self {
        Self(Indices::Range(range))
    }
}

impl From<RangeInclusive<usize>> for Block {
    fn from(range: RangeInclusive<usize>) -> Self {
        (*range.start()..range.end().saturating_add(1)).into()
    }
}

impl From<Vec<usize>> for Block {
    fn from(list: Vec<usize>) -> Self {
        let start = list.first().copied().unwrap_or(0);
        match start.checked_add(list.len()) {
            Some(end) if list.iter().copied().eq(start..end) => (start..end).into(),
            _ => Self(Indices::List(list)),
        }
    }
}

impl From<&[usize]> for Block {
    fn from(list: &[usize]) -> Self {
        list.to_vec().into()
    }
}

impl<const N: usize> From<[usize; N]> for Block {
    fn from(list: [usize; N]) -> Self {
        list.to_vec().into()
    }
}

impl<T: Clone + Into<Block>> From<&T> for Block {
    fn from(block: &T) -> Self {
        block.clone().into()
    }
}
