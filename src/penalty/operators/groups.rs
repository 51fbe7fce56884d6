//! One layer of `GroupL2`.

use super::Block;
use crate::kernels::{Compensated, norm};

/// Disjoint groups with their weights, the largest first.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::penalty) struct Groups(pub(super) std::sync::Arc<[(f64, Block)]>);

impl Groups {
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = &Block> {
        self.0.iter().map(|(_, group)| group)
    }

    pub(super) fn value(&self, x: &[f64], buffer: &mut [f64]) -> f64 {
        let mut total = Compensated::default();
        for (weight, group) in self.0.iter() {
            total.add(weight * norm(group.read(x, buffer)));
        }
        total.total()
    }

    pub(super) fn prox(&self, step: f64, x: &mut [f64], buffer: &mut [f64]) {
        for (weight, group) in self.0.iter() {
            group.update(x, buffer, |x| {
                let (length, cut) = (norm(x), step * weight);
                if length <= cut {
                    x.fill(0.0);
                } else {
                    let share = (length - cut) / length;
                    x.iter_mut().for_each(|x| *x *= share);
                }
            });
        }
    }
}
