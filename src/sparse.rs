//! A sparse matrix that grows a row at a time, and the units that balance its entries.

use std::ops::Range;

use crate::error::{Result, check_limit};
use crate::kernels::{LANES, add_scaled, power_of_two_below, sums, vectorized};
use crate::memory;

/// Passes of geometric means undo any units, and passes of maxima then discount tiny entries.
const MEAN_PASSES: usize = 12;
const MAXIMUM_PASSES: usize = 2;

/// Takes an entry's row, its column and its value.
pub(crate) type Visit<'v> = &'v mut dyn FnMut(usize, usize, f64);

/// Compressed rows. Call the methods that sum or add a row inside `vectorized`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SparseRows {
    spans: Vec<Span>,
    columns: Vec<u32>,
    entries: Vec<f64>,
}

/// Where a row is stored, and within that its longest run of adjacent columns.
#[derive(Clone, Debug, PartialEq)]
struct Span {
    all: Range<usize>,
    run: Range<usize>,
}

impl SparseRows {
    /// Makes room for so many rows and entries in all.
    pub(crate) fn reserve(&mut self, rows: usize, entries: usize) -> Result<()> {
        memory::reserve(&mut self.spans, rows)?;
        memory::reserve(&mut self.columns, entries)?;
        memory::reserve(&mut self.entries, entries)
    }

    pub(crate) fn clear(&mut self) {
        self.spans.clear();
        self.columns.clear();
        self.entries.clear();
    }

    /// Adds or drops empty rows at the end, until there are so many.
    pub(crate) fn pad(&mut self, count: usize) -> Result<()> {
        let end = self.entries.len();
        memory::reserve(&mut self.spans, count)?;
        self.spans.resize(count, Span { all: end..end, run: end..end });
        Ok(())
    }

    /// Adds a row from entries in any order. Those of one column add up.
    pub(crate) fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) -> Result<()> {
        self.push_with_zeros(entries.into_iter().filter(|&(_, entry)| entry != 0.0))
    }

    /// Adds a row from all of its entries. If most of them are 0, those get no place.
    pub(crate) fn push_dense(&mut self, entries: &[f64]) -> Result<()> {
        let (start, count) =
            (self.entries.len(), entries.iter().filter(|&&entry| entry != 0.0).count());
        if 2 * count < entries.len() {
            return self.push(entries.iter().copied().enumerate());
        }
        if start + entries.len() > self.entries.capacity() {
            self.reserve(0, (start + entries.len()).max(2 * start))?;
        }
        self.columns.extend(0..entries.len() as u32);
        self.entries.extend_from_slice(entries);
        let all = start..self.entries.len();
        self.spans
            .push(Span { run: if all.len() >= LANES { all.clone() } else { start..start }, all });
        Ok(())
    }

    /// Like [`push`](Self::push), but an entry of 0 keeps its place.
    pub(crate) fn push_with_zeros(
        &mut self,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> Result<()> {
        let (start, entries) = (self.entries.len(), entries.into_iter());
        let (least, most) = entries.size_hint();
        let needed = start + most.unwrap_or(least);
        if needed > self.entries.capacity() {
            self.reserve(0, needed.max(2 * start))?;
        }
        let mut last = 0;
        entries.for_each(|(j, entry)| {
            last = last.max(j);
            self.columns.push(j as u32);
            self.entries.push(entry);
        });
        self.close_row(start, last)
    }

    /// Makes a row of the entries from `start` on, whose greatest column is `last`.
    fn close_row(&mut self, start: usize, last: usize) -> Result<()> {
        check_column(last)?;
        if !self.columns[start..].is_sorted_by(|a, b| a < b) {
            let mut pairs: Vec<_> =
                self.columns.drain(start..).zip(self.entries.drain(start..)).collect();
            pairs.sort_by_key(|pair| pair.0);
            for same in pairs.chunk_by(|a, b| a.0 == b.0) {
                let sum: f64 = same.iter().map(|pair| pair.1).sum();
                if sum != 0.0 {
                    self.columns.push(same[0].0);
                    self.entries.push(sum);
                }
            }
        }
        let (mut run, mut at) = (start..start, start);
        for adjacent in self.columns[start..].chunk_by(|a, b| a + 1 == *b) {
            if adjacent.len() >= LANES && adjacent.len() > run.len() {
                run = at..at + adjacent.len();
            }
            at += adjacent.len();
        }
        self.spans.push(Span { all: start..at, run });
        Ok(())
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.spans.len()
    }

    /// The number of entries.
    pub(crate) fn size(&self) -> usize {
        self.entries.len()
    }

    /// The columns of a row's nonzero entries, ascending, and those entries.
    #[inline(always)]
    pub(crate) fn row(&self, k: usize) -> (&[u32], &[f64]) {
        let all = &self.spans[k].all;
        (&self.columns[all.clone()], &self.entries[all.clone()])
    }

    #[inline(always)]
    pub(crate) fn entries_of(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.entries_in(self.spans[k].all.clone())
    }

    /// The places of a row's entries among all the entries.
    #[inline]
    pub(crate) fn places_of(&self, k: usize) -> Range<usize> {
        self.spans[k].all.clone()
    }

    #[inline]
    pub(crate) fn place_of(&self, k: usize, j: usize) -> Option<usize> {
        Some(self.spans[k].all.start + self.row(k).0.binary_search(&(j as u32)).ok()?)
    }

    #[inline]
    pub(crate) fn entry(&self, k: usize, j: usize) -> f64 {
        self.place_of(k, j).map_or(0.0, |place| self.entries[place])
    }

    /// An entry that has a place.
    pub(crate) fn entry_mut(&mut self, k: usize, j: usize) -> Option<&mut f64> {
        self.place_of(k, j).map(|place| &mut self.entries[place])
    }

    #[inline(always)]
    fn entries_in(&self, range: Range<usize>) -> impl Iterator<Item = (usize, f64)> + Clone {
        let columns = self.columns[range.clone()].iter();
        columns.zip(&self.entries[range]).map(|(&j, &entry)| (j as usize, entry))
    }

    /// Replaces each entry of row k by a function of its column and itself.
    pub(crate) fn map_row(&mut self, k: usize, new: impl Fn(usize, f64) -> f64) {
        let all = self.spans[k].all.clone();
        let entries = self.entries[all.clone()].iter_mut().zip(&self.columns[all]);
        entries.for_each(|(entry, &j)| *entry = new(j as usize, *entry));
    }

    /// Becomes the matrix of `count` rows whose entries `list` shows, twice in the same order.
    /// Those at one place add up. It allocates nothing new if each row's columns ascend.
    pub(crate) fn gather(&mut self, count: usize, list: impl Fn(Visit)) -> Result<()> {
        self.clear();
        self.pad(count)?;
        let (mut size, mut last) = (0, 0);
        list(&mut |k, j, _| {
            self.spans[k].all.end += 1;
            last = last.max(j);
        });
        check_column(last)?;
        for span in &mut self.spans {
            let len = span.all.end;
            *span = Span { all: size..size, run: size..size };
            size += len;
        }
        let columns = memory::room(&mut self.columns, size)?;
        let (entries, mut ascends) = (memory::room(&mut self.entries, size)?, true);
        list(&mut |k, j, entry| {
            let Range { start, end } = &mut self.spans[k].all;
            ascends &= start == end || columns[*end - 1] < j as u32;
            (columns[*end], entries[*end]) = (j as u32, entry);
            *end += 1;
        });
        if !ascends {
            let loose = std::mem::take(self);
            (0..count).try_for_each(|k| self.push_with_zeros(loose.entries_of(k)))?;
        }
        Ok(())
    }

    /// Makes `other` its transpose, for a matrix of this many columns.
    pub(crate) fn transpose_into(&self, other: &mut Self, columns: usize) -> Result<()> {
        other.gather(
            columns,
            #[inline(always)]
            |visit| {
                for k in 0..self.count() {
                    for (j, entry) in self.entries_of(k) {
                        visit(j, k, entry);
                    }
                }
            },
        )
    }

    /// Σ_j `terms(a_kj, x_j)` over the nonzero entries.
    #[inline(always)]
    pub(crate) fn sums<const K: usize>(
        &self,
        k: usize,
        x: &[f64],
        terms: impl Fn(f64, f64) -> [f64; K],
    ) -> [f64; K] {
        let Span { all, run } = &self.spans[k];
        let mut totals = [0.0; K];
        if !run.is_empty() {
            let x = &x[self.columns[run.start] as usize..];
            totals = sums([&self.entries[run.clone()], x], |[a, x]| terms(a, x));
        }
        for rest in [all.start..run.start, run.end..all.end] {
            for (j, a) in self.entries_in(rest) {
                totals.iter_mut().zip(terms(a, x[j])).for_each(|(total, term)| *total += term);
            }
        }
        totals
    }

    /// target += factor · row k.
    #[inline(always)]
    pub(crate) fn add_row(&self, k: usize, factor: f64, target: &mut [f64]) {
        let Span { all, run } = &self.spans[k];
        if !run.is_empty() {
            let target = &mut target[self.columns[run.start] as usize..];
            add_scaled(target, factor, &self.entries[run.clone()]);
        }
        for rest in [all.start..run.start, run.end..all.end] {
            self.entries_in(rest).for_each(|(j, a)| target[j] += factor * a);
        }
    }

    /// target += Σ_k `factors[k]` · row k.
    pub(crate) fn add_combination(&self, factors: &[f64], target: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (k, &factor) in factors[..self.count()].iter().enumerate() {
                    if factor != 0.0 {
                        self.add_row(k, factor, target);
                    }
                }
            },
        );
    }

    /// Improves the variables' `units`, so that the given rows' entries in them are of like sizes.
    ///
    /// Returns each row's largest entry in those units. All are rounded to powers of two.
    pub(crate) fn balance(&self, rows: Range<usize>, units: &mut [f64]) -> Result<Vec<f64>> {
        let mut exponents = memory::copy_of(units)?;
        exponents.iter_mut().for_each(|unit| *unit = exponent(*unit));
        let mut excesses = memory::filled([0.0; 2], units.len())?;
        for _ in 0..MEAN_PASSES {
            for k in rows.clone() {
                let [sum] = self.sums(k, &exponents, |a, unit| [exponent(a) + unit]);
                let mean = sum / self.spans[k].all.len() as f64;
                for (j, a) in self.entries_of(k) {
                    let [excess, count] = &mut excesses[j];
                    (*excess, *count) = (*excess + exponent(a) - mean, *count + 1.0);
                }
            }
            let mut has_moved = false;
            for (unit, [excess, count]) in exponents.iter_mut().zip(excesses.iter_mut()) {
                if *count > 0.0 {
                    has_moved |= (*unit + *excess / *count).abs() > 0.5;
                    *unit = -*excess / *count;
                }
                (*excess, *count) = (0.0, 0.0);
            }
            if !has_moved {
                break;
            }
        }
        for (unit, exponent) in units.iter_mut().zip(&exponents) {
            *unit = exponent.floor().clamp(-1000.0, 1000.0).exp2();
        }
        let largest = |k: usize, units: &[f64]| {
            self.entries_of(k).fold(0.0, |most: f64, (j, a)| most.max(a.abs() * units[j]))
        };
        let mut tallest = exponents;
        for _ in 0..MAXIMUM_PASSES {
            tallest.fill(0.0);
            for k in rows.clone() {
                let factor = 1.0 / largest(k, units);
                self.entries_of(k).for_each(|(j, a)| tallest[j] = tallest[j].max(a.abs() * factor));
            }
            for (unit, tallest) in units.iter_mut().zip(&tallest).filter(|pair| pair.1.is_normal())
            {
                *unit = power_of_two_below(*unit / (*unit * tallest).sqrt());
            }
        }
        let sizes = rows.map(|k| largest(k, units));
        Ok(sizes.map(|size| if size > 0.0 { power_of_two_below(size) } else { 1.0 }).collect())
    }
}

#[inline]
fn check_column(j: usize) -> Result<()> {
    check_limit("the index of a constrained variable", j, u32::MAX as usize)
}

/// The median of the sizes that are neither 0 nor infinite.
pub(crate) fn typical(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = numbers.filter(|number| number.is_normal()).map(f64::abs).collect();
    let middle = sizes.len() / 2;
    (!sizes.is_empty()).then(|| *sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// log₂|x|, to within a tenth.
#[inline(always)]
fn exponent(x: f64) -> f64 {
    f64::from((x.abs().to_bits() >> 32) as i32) / f64::from(1 << 20) - 1023.0
}
