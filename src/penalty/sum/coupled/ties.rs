//! Which variables of a component must share a scale, and scales that suit its linear constraints.

use super::part::Part;
use super::sequence::Sequence;
use crate::error::Result;
use crate::forest::Forest;
use crate::memory;
use crate::penalty::Block;
use crate::sparse::typical;

/// The sets of variables, out of `len`, that these parts connect.
pub(super) fn tied_blocks<'p>(
    parts: impl Iterator<Item = &'p Part> + Clone,
    len: usize,
) -> Result<Vec<Block>> {
    match parts.clone().map(|part| part.block.len()).max() {
        None => return Ok(Vec::new()),
        Some(longest) if longest == len => return Ok(vec![(0..len).into()]),
        Some(_) => {}
    }
    let (mut forest, mut is_tied) = (Forest::new(len)?, memory::filled(false, len)?);
    parts.for_each(|part| forest.join(part.block.iter().inspect(|&j| is_tied[j] = true)));
    Ok(forest.into_sets().0.into_iter().filter(|set| is_tied[set[0]]).map(Block::from).collect())
}

/// The steps of a metric that is the same within each tie, and in which the rows' entries are alike.
pub(super) fn natural_steps(base: &Sequence, ties: &[Block], len: usize) -> Result<Vec<f64>> {
    // A variable in no row has no unit yet.
    let mut units = memory::zeros(len)?;
    if let Some((region, _)) = base.region() {
        let entries = (0..region.rows.count()).flat_map(|k| region.rows.entries_of(k));
        entries.for_each(|(j, _)| units[j] = region.units[j]);
    } else if let Some((equation, _)) = base.equation() {
        units
            .iter_mut()
            .enumerate()
            .for_each(|(j, unit)| *unit = 1.0 / equation.normal.at(j).abs());
    }
    for tie in ties {
        let shared = typical(tie.iter().map(|j| units[j])).unwrap_or(1.0);
        tie.iter().for_each(|j| units[j] = shared);
    }
    Ok(units
        .iter()
        .map(|unit| Some(unit * unit).filter(|step| step.is_normal()).unwrap_or(1.0))
        .collect())
}
