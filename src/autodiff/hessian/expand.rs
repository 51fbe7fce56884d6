//! Makes the record of a point, in the sweeps that give its Jacobian.

use std::ops::Range;

use super::matrices::Survey;
use super::outer::{Cell, Outer};
use super::pairs::{Read, Replayer, neighbours};
use super::record::{Link, Record};
use crate::autodiff::bends::Kind;
use crate::autodiff::inputs::{Inputs, Source};
use crate::autodiff::number::Number;
use crate::autodiff::passes::Linearization;
use crate::autodiff::sealed::Chain;
use crate::error::Result;
use crate::memory::{push, reserve, room};

pub(in crate::autodiff) fn expand(
    mut replayer: Replayer,
    mut linearization: Linearization,
    lengths: &dyn Fn(usize) -> f64,
    record: &mut Record,
) -> Result<()> {
    record.n = replayer.x.len();
    loop {
        let Record { inputs, bends, links, outer, .. } = record;
        links.clear();
        outer.cells.clear();
        outer.joints.clear();
        (outer.band, outer.joint_pairs, outer.has_joints) = (0, 0, true);
        let Replayer { eval, ledger, duals, .. } = &mut replayer;
        let observe =
            |inputs: &Inputs, lanes, outputs: &[Number]| note(inputs, lanes, outputs, links, outer);
        linearization.differentiate(*eval, duals, inputs, ledger, Some(bends), observe)?;
        if record.outer.band > 0 {
            find_mixed_cells(&mut replayer, record)?;
        }
        keep_gradients(&mut replayer, record)?;
        if linearization.finish(replayer.ledger) {
            break;
        }
    }
    let Record { inputs, bends, links, outer, .. } = record;
    links.retain(|link| bends[link.reduction].kind != Kind::Linear);
    links.sort_unstable_by_key(|link| (link.output, link.reduction));
    outer.cells.sort_unstable_by_key(|cell| (cell.output, cell.inputs));
    if bends[..inputs.results.len()].iter().any(|bends| bends.kind.has_matrix()) {
        survey_matrices(&mut replayer, lengths, record)?;
    }
    Ok(())
}

/// Keeps what a Jacobian pass shows: the slopes by reductions, and the outer Hessians' diagonals.
fn note(
    inputs: &Inputs,
    lanes: Range<usize>,
    outputs: &[Number],
    links: &mut Vec<Link>,
    outer: &mut Outer,
) -> Result<()> {
    for (output, number) in outputs.iter().enumerate() {
        outer.band = outer.band.max(number.band());
        for ((input, &slope), &value) in lanes.clone().zip(number.slopes()).zip(number.bends()) {
            if slope != 0.0
                && let Source::Reduction(reduction) = inputs.source(input)
            {
                push(links, Link { output, reduction, slope })?;
            }
            if value != 0.0 {
                let inputs = [input as u32; 2];
                push(&mut outer.cells, Cell { output: output as u32, inputs, value })?;
            }
        }
    }
    Ok(())
}

/// Finds the derivatives by two different inputs that reach a diagonal. One of the two is then not
/// a variable, or they are one variable, read through `at` and again in the slice.
fn find_mixed_cells(replayer: &mut Replayer, record: &mut Record) -> Result<()> {
    let Record { inputs, outer, reads, pairs, .. } = record;
    let (count, band) = (inputs.len(), outer.band);
    reads.clear();
    pairs.clear();
    for a in 0..count {
        if let Source::Variable(j) = inputs.source(a) {
            push(reads, Read { input: a as u32, variable: j as u32 })?;
            if a < inputs.slice.start {
                push(pairs, [(inputs.slice.start + j) as u32, a as u32])?;
            }
            continue;
        }
        for b in a.saturating_sub(band)..count.min(a + band + 1) {
            if b < a || matches!(inputs.source(b), Source::Variable(_)) {
                push(pairs, [a as u32, b as u32])?;
            }
        }
    }
    outer.joint_pairs = neighbours(reads, band).map(|(_, others)| others.len()).sum();
    outer.has_joints = outer.joint_pairs == 0;
    // Room for the cells that happen to be 0 here, so that the next point finds it.
    reserve(&mut outer.cells, count + pairs.len())?;
    replayer
        .differentiate(inputs, &mut pairs.iter().copied(), &mut |cell| push(&mut outer.cells, cell))
}

/// Copies the gradients that the outer term needs, which the next Jacobian would overwrite.
fn keep_gradients(
    replayer: &mut Replayer,
    Record { inputs, outer, n, .. }: &mut Record,
) -> Result<()> {
    outer.curved.clear();
    for input in outer.cells.iter().flat_map(|cell| cell.inputs) {
        let source = inputs.source(input as usize);
        if matches!(source, Source::Variable(_)) {
            continue;
        }
        let Err(place) = outer.curved.binary_search(&input) else { continue };
        outer.curved.insert(place, input);
        if let Source::Reduction(position) = source {
            let kept = &mut room(&mut outer.gradients, inputs.results.len())?[position];
            room(kept, *n)?.copy_from_slice(replayer.ledger.claim_gradient(position));
        }
    }
    Ok(())
}

fn survey_matrices(
    replayer: &mut Replayer,
    lengths: &dyn Fn(usize) -> f64,
    Record { inputs, bends, surveys, room, n, .. }: &mut Record,
) -> Result<()> {
    surveys.resize_with(surveys.len().max(bends.len()), Survey::default);
    room.lengths.clear();
    if bends[..inputs.results.len()].iter().any(|bends| bends.kind == Kind::Probed) {
        reserve(&mut room.lengths, *n)?;
        room.lengths.extend((0..*n).map(lengths));
    }
    replayer.visit(inputs, &mut |at, matrix| surveys[at].renew(matrix, &mut bends[at], room))
}
