//! A function or set that couples a block of variables, and the objectives that share it.

use std::time::Instant;

use crate::error::Result;
use crate::kernels::{distance, norm};
use crate::memory;
use crate::penalty::erased::Kind;
use crate::penalty::operators::{Atom, AtomMemory, LinearSet, project_in};
use crate::penalty::sum::linear::Buffers;
use crate::penalty::sum::separable::{Separable, Tiles};
use crate::penalty::sum::{Entry, Owner, TINY_STEP, Weights};
use crate::penalty::{Block, Operator};

#[derive(Clone, PartialEq)]
pub(in crate::penalty::sum) enum Function {
    Penalty(Atom),
    Set(Atom),
    /// A component takes all of these together, so they have no prox of their own.
    Linear(LinearSet),
    /// A user's operator, by its place among the problem's entries.
    Custom(usize),
}

#[derive(Clone)]
pub(in crate::penalty::sum) struct Part {
    pub function: Function,
    pub block: Block,
    /// Each owner's g holds the function times this weight.
    pub shares: Vec<(Owner, f64)>,
    pub name: &'static str,
}

/// The memory that all parts take turns to use, and the user's operators.
pub(in crate::penalty::sum) struct Work<'a> {
    /// When every inner iteration gives up.
    pub deadline: Option<Instant>,
    pub tiles: Tiles,
    pub buffers: Buffers,
    entries: &'a [Entry<'a>],
    scratch: AtomMemory,
    gathered: Vec<f64>,
    copy: Vec<f64>,
}

impl<'a> Work<'a> {
    /// `longest` is the length of the longest component with one linear constraint.
    pub fn new(
        entries: &'a [Entry<'a>],
        parts: &[Part],
        separable: &Separable,
        (n, longest): (usize, usize),
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let atoms = parts.iter().filter_map(|part| Some((part.atom()?, part.block.len())));
        let longest_of = |len: fn(&Part) -> usize| parts.iter().map(len).max().unwrap_or(0);
        Ok(Self {
            deadline,
            tiles: Tiles::new(separable, n)?,
            buffers: Buffers::new(longest)?,
            entries,
            scratch: AtomMemory::new(atoms)?,
            gathered: memory::zeros(longest_of(|part| part.block.buffer_len()))?,
            copy: memory::zeros(longest_of(|part| {
                usize::from(part.has_domain()) * part.block.len()
            }))?,
        })
    }
}

fn custom<'a>(entries: &'a [Entry<'a>], index: usize) -> &'a dyn Operator {
    match &entries[index].1.kind {
        Kind::Custom(operator) => &**operator,
        Kind::BuiltIn(..) => unreachable!("the plan was made from these entries"),
    }
}

impl Part {
    pub fn atom(&self) -> Option<&Atom> {
        match &self.function {
            Function::Penalty(atom) | Function::Set(atom) => Some(atom),
            Function::Linear(_) | Function::Custom(_) => None,
        }
    }

    pub fn linear(&self) -> Option<&LinearSet> {
        if let Function::Linear(set) = &self.function { Some(set) } else { None }
    }

    /// Whether it may exclude some points.
    pub fn has_domain(&self) -> bool {
        !matches!(self.function, Function::Penalty(_))
    }

    /// A metric must be the same on all its variables, unless it is an ℓ1 ball.
    pub fn prox(&self, weights: Weights, z: &mut [f64], work: &mut Work) -> bool {
        let weight: f64 = self.shares.iter().map(|&(owner, share)| share * weights.of(owner)).sum();
        let step = weight * weights.step(self.block.at(0));
        self.block.update(z, &mut work.gathered, |z| match &self.function {
            Function::Set(Atom::L1Ball(ball)) if weights.steps.is_some() => {
                project_in(ball, z, |position| weights.step(self.block.at(position)));
                true
            }
            Function::Penalty(atom) => step == 0.0 || atom.prox(step, z, &mut work.scratch),
            Function::Set(atom) => atom.prox(step, z, &mut work.scratch),
            Function::Linear(_) => false,
            Function::Custom(index) => {
                // A user's loop need not end on a NaN.
                let is_finite = z.iter().all(|z| z.is_finite());
                if is_finite {
                    custom(work.entries, *index).prox(if step > 0.0 { step } else { TINY_STEP }, z);
                }
                is_finite
            }
        })
    }

    /// Adds its value to its owners' entries of `g`, taking `z` to be in its domain.
    pub fn add_value(&self, z: &[f64], g: &mut [f64], work: &mut Work) {
        let value = match &self.function {
            Function::Set(_) | Function::Linear(_) => return,
            Function::Penalty(atom) => {
                atom.value(self.block.read(z, &mut work.gathered), &mut work.scratch)
            }
            Function::Custom(index) => {
                let z = self.block.read(z, &mut work.gathered);
                value_nearby(custom(work.entries, *index), z, &mut work.copy[..z.len()])
            }
        };
        for &(owner, share) in self.shares.iter().filter(|(owner, _)| *owner != Owner::Constraint) {
            owner.add(share * value, g);
        }
    }

    /// Whether `x` is within `tolerance` of its domain, relative to the larger of ‖x‖ and `scale`.
    pub fn contains(&self, x: &[f64], tolerance: f64, scale: f64, work: &mut Work) -> bool {
        if !self.has_domain() {
            return true;
        }
        let x = self.block.read(x, &mut work.gathered);
        let nearest = &mut work.copy[..x.len()];
        nearest.copy_from_slice(x);
        match &self.function {
            Function::Custom(index) => {
                let operator = custom(work.entries, *index);
                if operator.value(x) != f64::INFINITY {
                    return true;
                }
                operator.prox(TINY_STEP, nearest);
            }
            Function::Penalty(atom) | Function::Set(atom) => {
                atom.prox(0.0, nearest, &mut work.scratch);
            }
            Function::Linear(_) => {}
        }
        let offset = self.atom().map_or(0.0, Atom::offset);
        distance(x, nearest) <= tolerance * norm(x).max(scale).max(offset) + f64::MIN_POSITIVE
    }
}

/// The value at `z`, or at the nearest point of the domain if the operator rejects `z`.
fn value_nearby(operator: &dyn Operator, z: &[f64], nearest: &mut [f64]) -> f64 {
    let value = operator.value(z);
    if value != f64::INFINITY || !z.iter().all(|z| z.is_finite()) {
        return value;
    }
    nearest.copy_from_slice(z);
    operator.prox(TINY_STEP, nearest);
    // A projection may miss its own exact test by rounding.
    Some(operator.value(nearest)).filter(|&value| value != f64::INFINITY).unwrap_or(0.0)
}
