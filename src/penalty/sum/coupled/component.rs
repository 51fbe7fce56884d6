//! A set of variables whose prox is independent of all others, and the rule that computes it.

use std::sync::Arc;

use super::ball::BallSearch;
use super::feasibility::{self, Verdict};
use super::ordering::arrange;
use super::part::{Part, Work};
use super::sequence::{Link, Multipliers, Sequence};
use super::splitting::{Split, Splitting};
use super::ties::{natural_steps, tied_blocks};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::norm;
use crate::penalty::operators::{Atom, LinearSet, Sphere};
use crate::penalty::sum::linear::{Equation, Region, RowSolver};
use crate::penalty::sum::separable::Separable;
use crate::penalty::sum::{ACCURACY, Owner, ROUNDING, Weights, norm_in};
use crate::penalty::{Block, LinearRows, Rule};

/// The relative distance from a set that an inner iteration may leave.
const INEXACT: f64 = 10.0 * ACCURACY;
/// How much longer its error may be in the natural metric than in the one that it worked in.
const MISMATCH: f64 = 100.0;

pub(in crate::penalty::sum) struct Component {
    pub block: Block,
    /// It holds the coordinate-wise terms and all the linear constraints.
    base: Sequence,
    wrapping: Wrapping,
    /// The sets of its variables on each of which a metric must be the same.
    pub ties: Vec<Block>,
    /// A metric for a splitting whose variables may have unlike units, where none is given.
    natural_steps: Option<Vec<f64>>,
    /// Each owner of linear constraints, with the end of its run of rows.
    owners: Vec<(usize, Vec<Owner>)>,
}

/// How the rest of a component joins its base.
enum Wrapping {
    None,
    /// A search for the ball's multiplier.
    Ball(Sphere, Part),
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
                (part.block.as_range() == Some(0..len)).then(|| (index, ball.clone(), part.clone()))
            });
        if let Some((index, ..)) = outer {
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
            Some((_, ball, part)) => Wrapping::Ball(ball, part),
            None if others.is_empty() => Wrapping::None,
            None => Wrapping::Splitting(others),
        };
        // An ℓ1 ball takes any metric, but a splitting converges best in the ball's own.
        let is_split = matches!(wrapping, Wrapping::Splitting(_));
        let is_tying = |part: &&Part| {
            part.linear().is_none() && (is_split || !matches!(part.atom(), Some(Atom::L1Ball(_))))
        };
        let ties = tied_blocks(parts.iter().filter(is_tying), len)?;
        let mut component = Self { block, base, wrapping, ties, natural_steps: None, owners };
        if is_split && !component.has_one_scale() {
            component.natural_steps = Some(natural_steps(&component.base, &component.ties, len)?);
        }
        Ok(component)
    }

    #[inline]
    pub fn has_one_scale(&self) -> bool {
        self.ties.first().is_some_and(|tie| tie.len() == self.block.len())
    }

    /// Only the sets, in the natural metric.
    fn natural_sets(&self) -> Weights<'_> {
        Weights { steps: self.natural_steps.as_deref(), ..Weights::ZERO }
    }

    pub fn rule(&self) -> Rule {
        match (&self.wrapping, &self.base.links[..]) {
            (Wrapping::Splitting(_), _) => Rule::Splitting,
            (_, [Link::Region(_, region)]) if region.flat.is_none() => Rule::ActiveSet,
            (Wrapping::Ball(..), _) | (_, [Link::Equation(..)]) => Rule::Multiplier,
            (_, [Link::Coordinates(_)]) => Rule::Coordinatewise,
            (_, [_]) => Rule::Direct,
            _ => Rule::Composition,
        }
    }

    /// Whether only linear constraints couple its variables.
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

    /// Shows the owners of each set that its entries `x` are outside of.
    pub fn find_broken(&self, x: &[f64], work: &mut Work, mut show: impl FnMut(Owner)) {
        let share = if self.rule().is_exact() { ROUNDING } else { INEXACT };
        let mut exclude = |row: usize| {
            let (_, owners) = &self.owners[self.owners.partition_point(|&(end, _)| end <= row)];
            owners.iter().for_each(|&owner| show(owner));
        };
        if let Some((region, _)) = self.base.region() {
            region.find_broken(x, INEXACT, exclude);
        } else if self.base.equation().is_some_and(|(equation, _)| !equation.holds(x, share)) {
            exclude(0);
        }
        let (others, ball) = match &self.wrapping {
            Wrapping::None => (&[][..], None),
            Wrapping::Ball(_, part) => (&[][..], Some(part)),
            Wrapping::Splitting(others) => (&others[..], None),
        };
        // A splitting spreads its error over all the variables that it couples.
        let length = match &self.natural_steps {
            Some(steps) => MISMATCH * norm_in(steps, x.iter().copied()),
            None if others.is_empty() => 0.0,
            None => norm(x),
        };
        let links = others.iter().chain([&self.base]).flat_map(|sequence| &sequence.links);
        let parts =
            links.filter_map(|link| if let Link::Part(part) = link { Some(part) } else { None });
        for part in parts.chain(ball) {
            if !part.contains(
                x,
                share,
                length * self.natural_sets().step(part.block.at(0)).sqrt(),
                work,
            ) {
                part.shares.iter().for_each(|&(owner, _)| show(owner));
            }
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
                RowSolver::new(rows.0, rows.1)?.is_empty(rows, (&mut work.tiles, work.deadline))?
            }
            None => Some(false),
        };
        Ok(match (is_empty, &self.wrapping) {
            (None, _) => Verdict::OutOfTime,
            (Some(true), _) => Verdict::Infeasible,
            (_, Wrapping::None) => Verdict::Feasible,
            (_, Wrapping::Ball(ball, _)) => {
                match BallSearch::new(&self.base, len)?.is_feasible(&self.base, ball, work) {
                    false => Verdict::Infeasible,
                    true if self.base.region().is_some() && has_passed(work.deadline) => {
                        Verdict::OutOfTime
                    }
                    true => Verdict::Feasible,
                }
            }
            (_, Wrapping::Splitting(others)) => {
                feasibility::search(&self.base, others, (len, self.natural_sets()), work)?
            }
        })
    }

    pub fn state(&self) -> Result<State> {
        let (base, len) = (&self.base, self.block.len());
        Ok(State(match &self.wrapping {
            Wrapping::None => Memory::Base(Multipliers::new(base)?),
            Wrapping::Ball(..) => Memory::Ball(BallSearch::new(base, len)?),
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
            (Wrapping::Ball(ball, _), Memory::Ball(search)) => {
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
        let given = self.natural_steps.as_ref().map(|_| z.to_vec());
        let mut is_projected = self.prox(Weights::ZERO, z, state, work);
        if let Some(given) = given {
            self.find_broken(z, work, |_| is_projected = false);
            if !is_projected {
                z.copy_from_slice(&given);
                state.reset();
                is_projected = self.prox(self.natural_sets(), z, state, work);
            }
        }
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
