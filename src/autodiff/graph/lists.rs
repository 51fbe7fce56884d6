//! Many short lists in one vector.

use crate::error::Result;
use crate::memory::{push, reserve};

/// A derivative by the variable or the vertex with this index.
#[derive(Clone, Copy, Default)]
pub(in crate::autodiff) struct Edge {
    pub(in crate::autodiff) index: u32,
    pub(in crate::autodiff) slope: f64,
}

#[derive(Default)]
pub(in crate::autodiff) struct Lists<T> {
    ends: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    pub(in crate::autodiff) fn clear(&mut self) {
        self.ends.clear();
        self.items.clear();
    }

    /// The number of lists.
    #[inline]
    pub(in crate::autodiff) fn count(&self) -> usize {
        self.ends.len()
    }

    /// The items of all the lists.
    #[inline]
    pub(in crate::autodiff) fn items(&self) -> &[T] {
        &self.items
    }

    #[inline(always)]
    fn start(&self, list: usize) -> usize {
        self.ends.get(list.wrapping_sub(1)).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub(in crate::autodiff) fn get(&self, list: usize) -> &[T] {
        &self.items[self.start(list)..self.ends[list]]
    }

    /// Adds a list.
    #[inline]
    pub(in crate::autodiff) fn push(&mut self, items: impl IntoIterator<Item = T>) -> Result<()> {
        items.into_iter().try_for_each(|item| push(&mut self.items, item))?;
        push(&mut self.ends, self.items.len())
    }

    /// Makes `count` lists of the `loose` items, by a counting sort. Those number their lists from
    /// the last, and `rename` puts each item in its final form.
    pub(super) fn gather(
        &mut self,
        count: usize,
        loose: &[(u32, T)],
        rename: impl Fn(T) -> T,
    ) -> Result<()> {
        self.ends.clear();
        reserve(&mut self.ends, count)?;
        self.ends.resize(count, 0);
        reserve(&mut self.items, loose.len())?;
        self.items.resize(loose.len(), T::default());
        let (ends, items) = (&mut self.ends[..], &mut self.items[..]);
        let runs = || loose.chunk_by(|a, b| a.0 == b.0);
        runs().for_each(|run| ends[count - 1 - run[0].0 as usize] += run.len());
        ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        for run in runs() {
            let end = &mut ends[count - 1 - run[0].0 as usize];
            items[*end..].iter_mut().zip(run).for_each(|(to, &(_, item))| *to = rename(item));
            *end += run.len();
        }
        Ok(())
    }
}
