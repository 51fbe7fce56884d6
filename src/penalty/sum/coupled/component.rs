//! A set of variables whose prox is independent of all others, and the rule that computes it.

use std::sync::Arc;

use super::ball::BallSearch;
use super::feasibility::{self, Verdict};
use super::ordering::arrange;
use super::part::{Part, Work};
use super::sequence::{Link, Multipliers, Sequence};
use super::splitting::{Split, Splitting};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::penalty::operators::{Atom, LinearSet};
use crate::penalty::sum::linear::{Equation, Region, RowSolver};
use crate::penalty::sum::separable::Separable;
use crate::penalty::sum::{Owner, Weights};
use crate::penalty::{Ball, Block, LinearRows, Rule};

pub(in crate::penalty::sum) struct Component {
    pub block: Block,
    /// It holds the coordinate-wise terms and all the linear constraints.
    base: Sequence,
    wrapping: Wrapping,
    /// Each owner of linear constraints, with the end of its run of rows.
    owners: Vec<(usize, Vec<Owner>)>,
}

/// How the rest of a component joins its base.
enum Wrapping {
    None,
    /// A search for the ball's multiplier.
    Ball(Ball),
    /// A splitting with these other sequences.
    Splitting(Vec<Sequence>),
}

/// What a component carries from one prox to the next.
pub(in crate::penalty::sum) struct State(Memory);

enum Memory {
    Base(Multipliers),
    Ball(BallSearch),
    Splitting(Box<Splitting>),
}

impl State {
    pub fn reset(&mut self) {
        match &mut self.0 {
            Memory::Base(multipliers) => multipliers.reset(),
            Memory::Ball(search) => search.reset(),
            Memory::Splitting(splitting) => splitting.reset(),
        }
    }
}

impl Component {
    /// The separable part and the parts are numbered within `block`, and not both empty.
    pub fn new(block: Block, separable: Arc<Separable>, parts: &[Part]) -> Result<Self> {
        let (len, mut owners) = (block.len(), Vec::new());
        let mut links = Vec::from_iter(first_link(separable, parts, len, &mut owners)?);
        links.extend(parts.iter().filter(|part| part.linear().is_none()).cloned().map(Link::Part));
        let mut order = arrange(&links, 0..links.len(), len)?;
        let mut outer =
            links.iter().enumerate().filter(|_| order.len() > 1).find_map(|(index, link)| {
                let Link::Part(part) = link else { return None };
                let Atom::Ball(ball) = part.atom()? else { return None };
                (part.block.as_range() == Some(0..len)).then(|| (index, ball.clone()))
            });
        if let Some((index, _)) = outer {
            match arrange(&links, (0..links.len()).filter(|&other| other != index), len)? {
                inner if inner.len() == 1 => order = inner,
                _ => outer = None,
            }
        }
        let mut links: Vec<_> = links.into_iter().map(Some).collect();
        let take = |indices: Vec<usize>| Sequence {
            links: indices.into_iter().filter_map(|k| links[k].take()).collect(),
        };
        let mut others: Vec<Sequence> = order.into_iter().map(take).collect();
        let base = others.remove(0);
        let wrapping = match outer {
            Some((_, ball)) => Wrapping::Ball(ball),
            None if others.is_empty() => Wrapping::None,
            None => Wrapping::Splitting(others),
        };
        Ok(Self { block, base, wrapping, owners })
    }

    pub fn rule(&self) -> Rule {
        match (&self.wrapping, &self.base.links[..]) {
            (Wrapping::Splitting(_), _) => Rule::Splitting,
            (_, [Link::Region(_, region)]) if region.flat.is_none() => Rule::ActiveSet,
            (Wrapping::Ball(_), _) | (_, [Link::Equation(..)]) => Rule::Multiplier,
            (_, [Link::Coordinates(_)]) => Rule::Coordinatewise,
            (_, [_]) => Rule::Direct,
            _ => Rule::Composition,
        }
    }

    /// Whether only linear constraints couple its variables, so that it takes any diagonal metric.
    #[inline]
    pub fn is_polyhedral(&self) -> bool {
        matches!(self.wrapping, Wrapping::None)
            && !self.base.links.iter().any(|link| matches!(link, Link::Part(_)))
    }

    /// Its equation, if that is all that couples its variables.
    #[inline]
    pub fn equation(&self) -> Option<&Equation> {
        match (&self.wrapping, &self.base.links[..]) {
            (Wrapping::None, [Link::Equation(_, equation)]) => Some(equation),
            _ => None,
        }
    }

    /// Its number of variables if it has just one linear constraint, and else 0.
    pub fn equation_len(&self) -> usize {
        self.base.equation().map_or(0, |_| self.block.len())
    }

    /// Adds its linear constraints, in the numbering of all the variables.
    pub fn add_rows(&self, rows: &mut LinearRows) -> Result<()> {
        if let Some((equation, _)) = self.base.equation() {
            let entries = self.block.iter().enumerate().map(|(k, j)| (j, equation.normal.at(k)));
            rows.push(entries, equation.level, equation.is_equation)?;
        }
        let Some((Region { rows: own, .. }, _)) = self.base.region() else { return Ok(()) };
        rows.append((own, 0..own.count()), |k| self.block.at(k))
    }

    /// Excludes the owners of each linear constraint that `x` breaks by more than its `share`:
    /// the first for a constraint on its own, and the second for one among several.
    pub fn exclude_broken(&self, x: &[f64], shares: [f64; 2], buffer: &mut [f64], g: &mut [f64]) {
        let mut exclude = |row: usize| {
            let (_, owners) = &self.owners[self.owners.partition_point(|&(end, _)| end <= row)];
            owners.iter().for_each(|owner| owner.exclude(g));
        };
        if let Some((region, _)) = self.base.region() {
            region.find_broken(self.block.read(x, buffer), shares[1], exclude);
        } else if let Some((equation, _)) = self.base.equation()
            && !equation.holds(self.block.read(x, buffer), shares[0])
        {
            exclude(0);
        }
    }

    /// Whether its sets have a point in common.
    pub fn check<'a>(&self, work: impl FnOnce() -> Result<Work<'a>>) -> Result<Verdict> {
        let len = self.block.len();
        if self.base.equation().is_some_and(|(equation, bounds)| !equation.is_feasible(bounds, len))
        {
            return Ok(Verdict::Infeasible);
        } else if matches!(self.wrapping, Wrapping::None) && self.base.region().is_none() {
            return Ok(Verdict::Feasible);
        }
        let work = &mut work()?;
        let is_empty = match self.base.region() {
            Some(rows) => {
                RowSolver::new(rows.0)?.is_empty(rows, (&mut work.tiles, work.deadline))?
            }
            None => Some(false),
        };
        Ok(match (is_empty, &self.wrapping) {
            (None, _) => Verdict::OutOfTime,
            (Some(true), _) => Verdict::Infeasible,
            (_, Wrapping::None) => Verdict::Feasible,
            (_, Wrapping::Ball(ball)) => {
                match BallSearch::new(&self.base, len)?.is_feasible(&self.base, ball, work) {
                    false => Verdict::Infeasible,
                    true if self.base.region().is_some() && has_passed(work.deadline) => {
                        Verdict::OutOfTime
                    }
                    true => Verdict::Feasible,
                }
            }
            (_, Wrapping::Splitting(others)) => feasibility::search(&self.base, others, len, work)?,
        })
    }

    pub fn state(&self) -> Result<State> {
        let (base, len) = (&self.base, self.block.len());
        Ok(State(match &self.wrapping {
            Wrapping::None => Memory::Base(Multipliers::new(base)?),
            Wrapping::Ball(_) => Memory::Ball(BallSearch::new(base, len)?),
            Wrapping::Splitting(others) => {
                Memory::Splitting(Box::new(Splitting::new(base, others.len(), len)?))
            }
        }))
    }

    pub fn prox(
        &self,
        weights: Weights,
        z: &mut [f64],
        state: &mut State,
        work: &mut Work,
    ) -> bool {
        let base = &self.base;
        match (&self.wrapping, &mut state.0) {
            (Wrapping::None, Memory::Base(multipliers)) => base.prox(weights, z, multipliers, work),
            (Wrapping::Ball(ball), Memory::Ball(search)) => {
                search.prox(base, ball, weights, z, work)
            }
            (Wrapping::Splitting(others), Memory::Splitting(splitting)) => {
                splitting.prox(Split { base, others, weights }, z, work)
            }
            _ => unreachable!("a state is made by its own component"),
        }
    }

    /// The projection on its sets, or some point of them nearby if unlike units put that out of reach.
    pub fn enter(&self, z: &mut [f64], state: &mut State, work: &mut Work) -> bool {
        let is_projected = self.prox(Weights::ZERO, z, state, work);
        state.reset();
        is_projected
            || match (self.base.region(), &mut state.0) {
                (Some(rows), Memory::Base(Multipliers { of_rows: Some(solver), .. })) => {
                    solver.project(rows, z, (&mut work.tiles, work.deadline))
                }
                _ => false,
            }
    }
}

/// The coordinate-wise terms with all the linear constraints, whose owners it lists.
fn first_link(
    separable: Arc<Separable>,
    parts: &[Part],
    len: usize,
    owners: &mut Vec<(usize, Vec<Owner>)>,
) -> Result<Option<Link>> {
    let linear: Vec<_> = parts.iter().filter_map(|part| Some((part.linear()?, part))).collect();
    let owners_of = |part: &Part| part.shares.iter().map(|share| share.0).collect();
    let flat = match linear[..] {
        [] => return Ok((!separable.is_empty()).then_some(Link::Coordinates(separable))),
        [(LinearSet::One(one), part)] => {
            owners.push((1, owners_of(part)));
            return Ok(Some(Link::Equation(separable, Equation::new(one, &part.block, len)?)));
        }
        [(LinearSet::Flat(flat), part)] if separable.is_empty() => {
            Some((flat.clone(), part.block.clone()))
        }
        _ => None,
    };
    let mut rows = LinearRows::default();
    for (set, part) in linear {
        set.add_to(&mut rows, &part.block)?;
        owners.push((rows.count(), owners_of(part)));
    }
    Ok(match rows.count() {
        0 => Some(Link::Coordinates(separable)),
        1 => Some(Link::Equation(separable, Equation::from_row(&rows, len)?)),
        _ => {
            let region = Region::new(rows, (&separable, len), flat)?;
            Some(Link::Region(separable, Box::new(region)))
        }
    })
}
