//! The linear constraints in the user's order and units, found again among the planned ones.
//!
//! Planning sorts the rows, scales them by powers of two, and drops those that others imply. None of
//! that changes the ratios within a row, so those identify it.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::Penalties;
use crate::error::Result;
use crate::memory::push;
use crate::penalty::LinearRows;
use crate::penalty::erased::Kind;
use crate::penalty::operators::ShowRow;

/// The planned row that stands for a given one.
#[derive(Clone, Copy)]
pub(crate) struct PlannedRow {
    pub index: usize,
    /// It is the given row times this.
    pub factor: f64,
}

impl Penalties<'_> {
    /// The number of rows that were given. The penalties must have been planned.
    pub(crate) fn num_rows(&self, n: usize) -> Result<usize> {
        let mut count = 0;
        self.show_rows(n, &mut |_, _, _| count += 1)?;
        Ok(count)
    }

    /// Each given row's place among the `planned` ones. One that was dropped has none.
    pub(crate) fn find_rows(
        &self,
        n: usize,
        planned: &LinearRows,
    ) -> Result<Vec<Option<PlannedRow>>> {
        let mut places: HashMap<u64, Vec<(usize, f64)>> = HashMap::new();
        for k in (0..planned.count()).rev() {
            let (digest, largest) =
                digest(planned.entries_of(k), planned.level(k), planned.is_equation(k));
            places.entry(digest).or_default().push((k, largest));
        }
        let (mut found, mut row, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        self.show_rows(n, &mut |entries, level, is_equation| {
            row.clear();
            row.extend(entries);
            let (digest, largest) = digest(row.iter().copied(), level, is_equation);
            let place = places.get_mut(&digest).and_then(Vec::pop);
            let place = place.map(|(index, scaled)| PlannedRow { index, factor: scaled / largest });
            outcome = outcome.clone().and_then(|()| push(&mut found, place));
        })?;
        outcome.map(|()| found)
    }

    fn show_rows(&self, n: usize, show: ShowRow) -> Result<()> {
        for (_, penalty) in &self.entries {
            let (block, Kind::BuiltIn(_, operator)) = (penalty.block(n)?, &penalty.kind) else {
                continue;
            };
            operator.show_rows(block.len(), &mut |entries, level, is_equation| {
                show(&mut entries.map(|(k, entry)| (block.at(k), entry)), level, is_equation);
            });
        }
        Ok(())
    }
}

/// A hash that depends on neither the scale of a row nor the order of its entries, and its largest entry.
fn digest(
    entries: impl Iterator<Item = (usize, f64)> + Clone,
    level: f64,
    is_equation: bool,
) -> (u64, f64) {
    let largest = entries.clone().fold(0.0, |most: f64, (_, entry)| most.max(entry.abs()));
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let ratios = entries.chain([(usize::MAX, level)]).map(|(j, entry)| (j, entry / largest));
    let hashes = ratios
        .filter(|(_, ratio)| *ratio != 0.0)
        .map(|(j, ratio)| hasher.hash_one((j, ratio.to_bits())));
    (hashes.fold(u64::from(is_equation), u64::wrapping_add), largest)
}
