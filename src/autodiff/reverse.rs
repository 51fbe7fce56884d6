//! The gradients of the objectives, each by one sweep back over the tape.

use super::passes::Trace;
use super::tape::{Leaf, Node, Output};
use crate::error::Result;
use crate::kernels::moved;
use crate::memory::room;

/// For each node, the output's derivative by it, if the output depends on it. A derivative of 0
/// still counts, so that a pole below it is not taken for flat. All are `None` between sweeps.
#[derive(Default)]
pub(super) struct Adjoints(Vec<Option<f64>>);

impl Adjoints {
    /// Writes the rows of `jacobian`, which the ledger must then finish.
    #[inline]
    pub(super) fn sweep(&mut self, trace: &mut Trace, jacobian: &mut [f64]) -> Result<()> {
        let Trace { tape, outputs, ledger, .. } = trace;
        let (n, nodes) = (tape.n as usize, &tape.nodes[..]);
        let adjoints = room(&mut self.0, nodes.len())?;
        for (row, &Output { index, slope, .. }) in outputs.iter().enumerate() {
            let Some(index) = index else { continue };
            let gradient = &mut jacobian[row * n..][..n];
            let Some(top) = (index as usize).checked_sub(n) else {
                ledger.open(row, gradient);
                gradient[index as usize] += slope;
                continue;
            };
            adjoints[top] = Some(slope);
            let (mut next, mut lowest, mut is_open) = (top + 1, top, false);
            while next > lowest {
                next -= 1;
                let Some(adjoint) = adjoints[next].take() else { continue };
                let Node { parents, slopes } = nodes[next];
                if let Some(Leaf { reduction, scalar }) = nodes[next].leaf() {
                    if scalar.is_none() && adjoint != 0.0 {
                        ledger.add(row, gradient, reduction as usize, adjoint);
                    }
                    continue;
                }
                for (parent, slope) in parents.into_iter().zip(slopes) {
                    let flow = moved(slope, adjoint);
                    if let Some(node) = (parent as usize).checked_sub(n) {
                        adjoints[node] = Some(adjoints[node].map_or(flow, |sum| sum + flow));
                        lowest = lowest.min(node);
                    } else {
                        if !std::mem::replace(&mut is_open, true) {
                            ledger.open(row, gradient);
                        }
                        gradient[parent as usize] += flow;
                    }
                }
            }
        }
        Ok(())
    }
}
