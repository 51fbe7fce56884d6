//! Which variables of a component must share a scale, and scales that suit its linear constraints.

use super::part::Part;
use super::sequence::Sequence;
use crate::error::Result;
use crate::memory;
use crate::penalty::Block;
use crate::sparse::{root, typical};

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
    let (mut parents, mut is_tied) = (Vec::from_iter(0..len), memory::filled(false, len)?);
    for part in parts {
        for j in part.block.iter() {
            let [own, first] = [j, part.block.at(0)].map(|j| root(&mut parents, j));
            (parents[own], is_tied[j]) = (first, true);
        }
    }
    let mut sets = memory::filled(Vec::new(), len)?;
    (0..len).filter(|&j| is_tied[j]).for_each(|j| sets[root(&mut parents, j)].push(j));
    Ok(sets.into_iter().filter(|set| !set.is_empty()).map(Block::from).collect())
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
