//! Arranges a component's functions into as few exact sequences as it can.
//!
//! If the prox of h keeps every subgradient of g, that is ∂g(u) ⊆ ∂g(prox_h(u)) for all u, then
//! adding the two optimality conditions shows that prox_{g+h} = prox_h ∘ prox_g. A sequence is exact
//! when that holds for each of its pairs. Besides disjoint blocks, two cases give it:
//!
//! - g is total variation, and prox_h applies one nondecreasing function to all its variables;
//! - g is a sum of homogeneous functions, and prox_h multiplies the variables of each by a
//!   factor that is not negative.

use std::cmp::Reverse;

use super::part::Part;
use super::sequence::Link;
use crate::error::Result;
use crate::memory;
use crate::penalty::operators::Atom;

/// The indices of the links, in sequences whose functions add up to the component's.
///
/// The first holds the bounds and the linear constraints, if there are any.
pub(super) fn arrange(
    links: &[Link],
    chosen: impl Iterator<Item = usize>,
    len: usize,
) -> Result<Vec<Vec<usize>>> {
    let mut chosen: Vec<usize> = chosen.collect();
    if chosen.len() == 1 {
        return Ok(vec![chosen]);
    }
    chosen.sort_by_key(|&index| place(&links[index]));
    let mut sequences: Vec<Vec<usize>> = Vec::new();
    let mut labels = memory::filled(None, len)?;
    for index in chosen {
        let link = &links[index];
        label(link, &mut labels, Some);
        let fits = |sequence: &&mut Vec<usize>| {
            sequence.iter().all(|&first| keeps(&links[first], link, &labels))
        };
        match sequences.iter_mut().find(fits) {
            Some(sequence) => sequence.push(index),
            None => sequences.push(vec![index]),
        }
        label(link, &mut labels, |_| None);
    }
    // A splitting's result comes from the first sequence, so it meets that one's sets exactly.
    let rank = |&index: &usize| match &links[index] {
        Link::Part(part) => u8::from(part.has_domain()),
        _ => 2,
    };
    sequences.sort_by_key(|sequence| Reverse(sequence.iter().map(rank).max()));
    Ok(sequences)
}

/// The order in which the two cases can apply: small groups before those that contain them.
fn place(link: &Link) -> (u8, usize, usize, Reverse<usize>) {
    let Link::Part(part) = link else { return (2, 0, 0, Reverse(0)) };
    let len = part.block.len();
    match part.atom() {
        Some(Atom::TotalVariation) => (0, 0, 0, Reverse(0)),
        Some(Atom::Groups(groups)) => {
            let largest = groups.blocks().next().map_or(0, |group| group.len());
            (4, largest, len, Reverse(groups.blocks().len()))
        }
        Some(atom @ Atom::Ball(_)) if atom.is_radial() => (5, 0, 0, Reverse(0)),
        Some(atom) if atom.is_radial() => (4, len, len, Reverse(1)),
        Some(atom) if atom.is_threshold() => (3, 0, 0, Reverse(0)),
        _ => (1, 0, 0, Reverse(0)),
    }
}

/// Gives each variable of a part the label that `of_group` makes of its group's number.
fn label(link: &Link, labels: &mut [Option<usize>], of_group: impl Fn(usize) -> Option<usize>) {
    let Link::Part(part) = link else { return };
    if let Some(Atom::Groups(groups)) = part.atom() {
        for (number, group) in groups.blocks().enumerate() {
            group.iter().for_each(|j| labels[part.block.at(j)] = of_group(number));
        }
    } else {
        part.block.iter().for_each(|j| labels[j] = of_group(0));
    }
}

/// Whether the prox of `then`, whose variables are labelled, keeps the subgradients of `first`.
fn keeps(first: &Link, then: &Link, labels: &[Option<usize>]) -> bool {
    let is_variation = |part: &Part| matches!(part.atom(), Some(Atom::TotalVariation));
    match (first, then) {
        (Link::Part(first), Link::Coordinates(separable)) => {
            separable.is_absent_on(&first.block)
                || is_variation(first) && separable.is_uniform_on(&first.block)
        }
        (Link::Part(first), Link::Equation(separable, equation)) => {
            is_variation(first)
                && separable.is_uniform_on(&first.block)
                && equation.normal.is_uniform_on(&first.block)
        }
        (Link::Coordinates(separable), Link::Part(then)) => {
            let shrinks = then.atom().is_some_and(|atom| atom.is_radial() || atom.is_threshold());
            separable.is_absent_on(&then.block)
                || shrinks && separable.is_homogeneous_on(&then.block)
        }
        (Link::Part(first), Link::Part(then)) => {
            let label = |position: usize| labels[first.block.at(position)];
            let has_one_label = || (0..first.block.len()).all(|j| label(j) == label(0));
            let is_radial = then.atom().is_some_and(Atom::is_radial);
            let is_threshold = then.atom().is_some_and(Atom::is_threshold);
            match first.atom() {
                Some(Atom::Groups(groups)) if is_radial => groups
                    .blocks()
                    .all(|group| group.iter().all(|j| label(j) == label(group.at(0)))),
                Some(Atom::TotalVariation) if is_threshold => has_one_label(),
                Some(atom) if is_radial && atom.is_homogeneous() => has_one_label(),
                _ => label(0).is_none() && has_one_label(),
            }
        }
        _ => false,
    }
}
