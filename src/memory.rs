//! Allocation that reports a refusal, where `vec!` would abort the process.

use faer::dyn_stack::{MemBuffer, StackReq};

use crate::error::{Error, Result};

/// Makes room for `len` items in all.
pub(crate) fn reserve<T>(items: &mut Vec<T>, len: usize) -> Result<()> {
    items
        .try_reserve_exact(len.saturating_sub(items.len()))
        .map_err(|_| Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) })
}

/// Checks that `numbers` more would fit, ahead of work that takes them a few at a time.
pub(crate) fn check_room(numbers: usize) -> Result<()> {
    // Without `black_box` the compiler may drop an allocation that nothing uses.
    reserve(std::hint::black_box(&mut Vec::<f64>::new()), numbers)
}

/// Working memory for faer.
pub(crate) fn stack_for(need: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(need).map_err(|_| Error::OutOfMemory { bytes: need.size_bytes() })
}

pub(crate) fn filled<T: Clone>(item: T, len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, len)?;
    items.resize(len, item);
    Ok(items)
}

pub(crate) fn zeros(len: usize) -> Result<Vec<f64>> {
    filled(0.0, len)
}

/// The first `len` items of a buffer that grows as needed. They hold whatever they held before.
#[inline]
pub(crate) fn room<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> Result<&mut [T]> {
    if buffer.len() < len {
        reserve(buffer, len)?;
        buffer.resize(len, T::default());
    }
    Ok(&mut buffer[..len])
}

/// [`room`], filled with zeros.
#[inline]
pub(crate) fn cleared<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> Result<&mut [T]> {
    let items = room(buffer, len)?;
    items.fill(T::default());
    Ok(items)
}

/// Appends to a list whose final length is not known.
#[inline]
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    if items.len() == items.capacity() {
        reserve(items, 2 * items.len() + 1)?;
    }
    items.push(item);
    Ok(())
}

pub(crate) fn copy_of<T: Clone>(source: &[T]) -> Result<Vec<T>> {
    let mut items = Vec::new();
    reserve(&mut items, source.len())?;
    items.extend_from_slice(source);
    Ok(items)
}
