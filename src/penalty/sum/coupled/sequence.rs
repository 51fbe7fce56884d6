//! Proxes that give the prox of their sum when applied one after another.

use std::sync::Arc;

use super::part::{Part, Work};
use crate::error::Result;
use crate::penalty::sum::Weights;
use crate::penalty::sum::linear::{Equation, Region, RowSolver};
use crate::penalty::sum::separable::Separable;

/// One prox on the variables of a component.
pub(super) enum Link {
    Coordinates(Arc<Separable>),
    Equation(Arc<Separable>, Equation),
    Region(Arc<Separable>, Box<Region>),
    Part(Part),
}

#[derive(Default)]
pub(super) struct Sequence {
    pub links: Vec<Link>,
}

/// What the linear constraints of a sequence carry from one prox to the next.
#[derive(Default)]
pub(super) struct Multipliers {
    of_equation: f64,
    pub of_rows: Option<Box<RowSolver>>,
}

impl Multipliers {
    pub fn new(sequence: &Sequence) -> Result<Self> {
        let solver = sequence
            .region()
            .map(|(region, separable)| RowSolver::new(region, separable).map(Box::new));
        Ok(Self { of_equation: 0.0, of_rows: solver.transpose()? })
    }

    pub fn reset(&mut self) {
        self.of_equation = 0.0;
        self.of_rows.iter_mut().for_each(|solver| solver.reset());
    }
}

impl Sequence {
    /// Whether it may exclude some points.
    pub fn has_domain(&self) -> bool {
        self.links.iter().any(|link| match link {
            Link::Coordinates(separable) => separable.is_bounded,
            Link::Equation(..) | Link::Region(..) => true,
            Link::Part(part) => part.has_domain(),
        })
    }

    /// A region shares its sequence with no other link.
    pub fn region(&self) -> Option<(&Region, &Separable)> {
        match &self.links[..] {
            [Link::Region(separable, region)] => Some((region, separable)),
            _ => None,
        }
    }

    pub fn equation(&self) -> Option<(&Equation, &Separable)> {
        self.links.iter().find_map(|link| match link {
            Link::Equation(separable, equation) => Some((equation, &**separable)),
            _ => None,
        })
    }

    /// The prox of a sequence that has no linear constraints, in the metric's own units.
    pub fn plain_prox(&self, weights: Weights, z: &mut [f64], work: &mut Work) -> bool {
        weights.unscaled(z, |z| self.prox(weights, z, &mut Multipliers::default(), work))
    }

    pub fn prox(
        &self,
        weights: Weights,
        z: &mut [f64],
        multipliers: &mut Multipliers,
        work: &mut Work,
    ) -> bool {
        let mut is_accurate = true;
        for link in &self.links {
            is_accurate &= match link {
                Link::Coordinates(separable) => {
                    separable.prox(weights, 0, z, &mut work.tiles);
                    true
                }
                Link::Equation(separable, equation) => {
                    let memory = (&mut work.tiles, &mut work.buffers);
                    equation.prox(separable, weights, z, &mut multipliers.of_equation, memory)
                }
                Link::Region(separable, region) => {
                    multipliers.of_rows.as_mut().is_some_and(|solver| {
                        solver.prox(
                            (region, separable),
                            weights,
                            z,
                            (&mut work.tiles, work.deadline),
                        )
                    })
                }
                Link::Part(part) => part.prox(weights, z, work),
            };
        }
        is_accurate
    }
}
