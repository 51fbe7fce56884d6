//! The pass that cuts every switch, and gives the functions' abs-normal form.

use std::ops::Range;

use super::kinks::{AbsNormal, Log, Mode, Shape, Side};
use super::passes::{Call, Eval};
use super::smooth::Workspace;
use super::tape::{Leaf, Output};
use crate::error::Result;
use crate::memory::{push, zeros};
use crate::sparse::SparseRows;

/// Adds the functions with these `numbers` to the form, if they have any switches.
pub(super) fn cut(
    eval: Eval,
    x: &[f64],
    numbers: Range<usize>,
    form: &mut AbsNormal,
    workspace: &mut Workspace,
) -> Result<()> {
    let Workspace { trace, numbers: duals, condenser, queue, passing, rows: sweeper, .. } =
        workspace;
    let mut values = zeros(numbers.len())?;
    trace.ledger.reset();
    let mut log = loop {
        trace.tape.log.get_or_insert_default().mode = Mode::Cut;
        let outcome =
            trace.record(eval, duals, Call { x, values: &mut values, jacobian: &mut [] }, None);
        let mut log = trace.tape.log.take().unwrap_or_default();
        outcome.and_then(|()| log.outcome())?;
        if log.switches.len() <= log.room {
            break log;
        }
        log.room = log.switches.len();
        trace.tape.log = Some(log);
    };
    (log.mode, log.first) = (Mode::Natural, form.switches.len());
    if !log.switches.is_empty() {
        let outputs = list_sides(&log, &trace.outputs, numbers.zip(values), form)?;
        let ((graph, gradients), mut rows) = (passing, SparseRows::default());
        condenser.condense(&trace.tape, &outputs, graph)?;
        gradients.find(graph, queue)?;
        let leaves = |leaf: Leaf| trace.ledger.gradient(leaf.reduction as usize);
        sweeper.append(
            (graph, gradients, queue),
            &leaves,
            &mut rows,
            &mut zeros(outputs.len())?,
        )?;
        let renumbered = |(j, slope)| (if j < x.len() { j } else { j + log.first }, slope);
        for matrix in log.matrices.iter().chain([&rows]) {
            (0..matrix.count())
                .try_for_each(|k| form.rows.push(matrix.entries_of(k).map(renumbered)))?;
        }
    }
    trace.tape.log = Some(log);
    Ok(())
}

/// Adds the switches and the functions to the form. Returns the sources whose rows they then lack,
/// which follow those of the log's matrices.
fn list_sides(
    log: &Log,
    results: &[Output],
    functions: impl Iterator<Item = (usize, f64)>,
    form: &mut AbsNormal,
) -> Result<Vec<Output>> {
    let mut linear_rows = form.rows.count() as u32..;
    let first = form.rows.count() + log.matrices.iter().map(SparseRows::count).sum::<usize>();
    let mut outputs: Vec<Output> = Vec::new();
    let mut with_row = |side: Side| -> Result<Side> {
        // The two sides of `abs` have one source.
        if side.source.is_some() && outputs.last().is_none_or(|last| last.index != side.source) {
            push(&mut outputs, Output { index: side.source, slope: 1.0, bend: None })?;
        }
        Ok(Side { source: side.source.map(|_| (first + outputs.len() - 1) as u32), ..side })
    };
    for &(mut switch) in &log.switches {
        let [a, b] = switch.sides;
        switch.sides = match switch.shape {
            Shape::Linear => [Side { source: linear_rows.next(), ..a }, b],
            _ => [with_row(a)?, with_row(b)?],
        };
        push(&mut form.switches, switch)?;
    }
    for ((number, value), &Output { index, slope, .. }) in functions.zip(results) {
        push(&mut form.functions, (number, with_row(Side { value, slope, source: index })?))?;
    }
    Ok(outputs)
}
