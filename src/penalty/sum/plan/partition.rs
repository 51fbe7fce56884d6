//! Parts the variables into independent sets.

use crate::error::Result;
use crate::memory;
use crate::penalty::Block;
use crate::penalty::sum::coupled::Part;
use crate::sparse::root;

/// The sets of variables that the parts connect, each with its parts renumbered within it.
///
/// The variables that no part touches form one more set.
pub(super) fn partition(parts: &[Part], n: usize) -> Result<Vec<(Block, Vec<Part>)>> {
    if parts.is_empty() || parts.iter().any(|part| part.block.len() == n) {
        return Ok(vec![((0..n).into(), parts.to_vec())]);
    }
    // Union-find over the parts, with one more node for the untouched variables.
    let untouched = parts.len();
    let mut parent: Vec<usize> = (0..=untouched).collect();
    let mut toucher = memory::filled(untouched, n)?;
    for (index, part) in parts.iter().enumerate() {
        for j in part.block.iter() {
            if toucher[j] != untouched {
                let other = root(&mut parent, toucher[j]);
                parent[other] = index;
            }
            toucher[j] = index;
        }
    }
    let mut sets: Vec<(Vec<usize>, Vec<Part>)> = Vec::new();
    let mut set_of = vec![None; parent.len()];
    let mut position = memory::filled(0, n)?;
    for j in 0..n {
        let set = *set_of[root(&mut parent, toucher[j])].get_or_insert_with(|| {
            sets.push(Default::default());
            sets.len() - 1
        });
        position[j] = sets[set].0.len();
        sets[set].0.push(j);
    }
    for (index, part) in parts.iter().enumerate() {
        if let Some(set) = set_of[root(&mut parent, index)] {
            sets[set].1.push(Part { block: part.block.renamed(|j| position[j])?, ..part.clone() });
        }
    }
    Ok(sets.into_iter().map(|(variables, parts)| (variables.into(), parts)).collect())
}
