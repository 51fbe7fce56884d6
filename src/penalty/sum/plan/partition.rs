//! Parts the variables into independent sets.

use crate::error::Result;
use crate::forest::Forest;
use crate::memory;
use crate::penalty::Block;
use crate::penalty::sum::coupled::Part;

/// The sets of variables that the parts connect, each with its parts renumbered within it.
///
/// The variables that no part touches form one more set.
pub(super) fn partition(parts: &[Part], n: usize) -> Result<Vec<(Block, Vec<Part>)>> {
    if parts.is_empty() || parts.iter().any(|part| part.block.len() == n) {
        return Ok(vec![((0..n).into(), parts.to_vec())]);
    }
    let (mut forest, mut is_touched) = (Forest::new(n)?, memory::filled(false, n)?);
    for part in parts {
        forest.join(part.block.iter().inspect(|&j| is_touched[j] = true));
    }
    forest.join((0..n).filter(|&j| !is_touched[j]));
    let ((sets, numbers), mut position) = (forest.into_sets(), memory::filled(0, n)?);
    for set in &sets {
        set.iter().enumerate().for_each(|(place, &j)| position[j] = place);
    }
    let mut sets = Vec::from_iter(sets.into_iter().map(|set| (Block::from(set), Vec::new())));
    for part in parts {
        let block = part.block.renamed(|j| position[j])?;
        sets[numbers[part.block.at(0)]].1.push(Part { block, ..part.clone() });
    }
    Ok(sets)
}
