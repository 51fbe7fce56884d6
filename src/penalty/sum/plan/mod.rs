//! Checks the penalties, merges those of one shape, and parts the variables into components.

mod partition;

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use partition::partition;

use super::coupled::{Component, Function, Part, Verdict, Work};
use super::separable::{Column, Separable, Summand};
use super::{Entry, Owner};
use crate::deadline::with_grace;
use crate::error::{Error, Result, check_index};
use crate::memory;
use crate::penalty::erased::Kind;
use crate::penalty::operators::{Piece, Shape};
use crate::penalty::{Block, Bounds, LinearRows, Numbers};

/// Everything about the weighted sum that does not depend on the weights.
pub(super) struct Plan {
    /// The coordinate-wise terms and the bounds, on all the variables.
    pub separable: Arc<Separable>,
    /// Each set of bounds as it was given, since it binds only its owner's value.
    pub boxes: Vec<OwnedBounds>,
    /// All but the linear constraints, which only their components hold.
    pub parts: Vec<Part>,
    pub components: Vec<Component>,
    /// The components that hold more than coordinate-wise terms and linear constraints.
    pub coupled: Vec<usize>,
    /// Whether each variable is in one of those. It is empty if none is.
    pub is_coupled: Vec<bool>,
    /// The sets of variables on each of which a metric must be the same, and who is in one.
    pub ties: Vec<Block>,
    pub is_tied: Vec<bool>,
    /// False if a factorisation or a check of the sets was cut short by a deadline.
    pub is_ready: bool,
    rows: OnceLock<LinearRows>,
}

pub(super) struct OwnedBounds {
    pub owner: Owner,
    pub block: Block,
    pub bounds: Bounds,
    pub name: &'static str,
}

/// Coordinate-wise terms of one owner and shape on disjoint blocks, as one term on all variables.
struct Layer {
    owner: Owner,
    shape: Shape,
    weight: Numbers,
    center: Numbers,
}

/// The pieces of all the entries, sorted by kind.
struct Pieces {
    n: usize,
    layers: Vec<Layer>,
    bounds: Bounds,
    boxes: Vec<OwnedBounds>,
    parts: Vec<Part>,
    /// The parts by a hash, so that an equal one is found among thousands at once.
    similar: HashMap<u64, Vec<usize>>,
}

impl Plan {
    pub fn new(entries: &[Entry], n: usize, m: usize, deadline: Option<Instant>) -> Result<Self> {
        if !entries.is_empty() {
            // Planning loops over the variables, so refuse at once more than could ever be stored.
            memory::reserve(&mut Vec::<f64>::new(), n)?;
        }
        let bounds = Bounds::new(f64::NEG_INFINITY, f64::INFINITY);
        let mut pieces = Pieces {
            n,
            layers: vec![],
            bounds,
            boxes: vec![],
            parts: vec![],
            similar: HashMap::new(),
        };
        let mut is_ready = true;
        for (index, (owner, _)) in entries.iter().enumerate() {
            if let Owner::Objective(i) = *owner {
                check_index("objective", i, m)?;
            }
            is_ready &= pieces.add_entry(entries, index, deadline)?;
        }
        let separable = Arc::new(pieces.separable(&(0..n).into())?);
        let (mut components, deadline) = (Vec::new(), with_grace(deadline));
        for (block, parts) in partition(&pieces.parts, n)? {
            let len = block.len();
            let restricted =
                if len == n { separable.clone() } else { Arc::new(pieces.separable(&block)?) };
            if parts.is_empty() && restricted.is_empty() {
                continue;
            }
            let component = Component::new(block, restricted.clone(), &parts)?;
            let work = || {
                Work::new(entries, &parts, &restricted, (len, component.equation_len()), deadline)
            };
            match if is_ready { component.check(work)? } else { Verdict::OutOfTime } {
                Verdict::Feasible => {}
                Verdict::Infeasible => return Err(pieces.infeasible(&component.block, &parts)),
                Verdict::OutOfTime => is_ready = false,
            }
            components.push(component);
        }
        let coupled: Vec<usize> =
            (0..components.len()).filter(|&k| !components[k].is_polyhedral()).collect();
        let mut is_coupled = memory::filled(false, if coupled.is_empty() { 0 } else { n })?;
        coupled.iter().flat_map(|&k| components[k].block.iter()).for_each(|j| is_coupled[j] = true);
        let ties =
            components.iter().flat_map(|own| own.ties.iter().map(|tie| own.block.select(tie)));
        let (ties, mut is_tied) =
            (ties.collect::<Result<Vec<_>>>()?, memory::filled(false, is_coupled.len())?);
        ties.iter().flat_map(Block::iter).for_each(|j| is_tied[j] = true);
        let Pieces { boxes, mut parts, .. } = pieces;
        parts.retain(|part| part.linear().is_none());
        Ok(Self {
            separable,
            boxes,
            parts,
            components,
            coupled,
            is_coupled,
            ties,
            is_tied,
            is_ready,
            rows: OnceLock::new(),
        })
    }

    /// The linear constraints of the components that are not coupled otherwise.
    pub fn rows(&self) -> &LinearRows {
        self.rows.get_or_init(|| {
            let mut rows = LinearRows::default();
            let mut polyhedral = self.components.iter().filter(|part| part.is_polyhedral());
            // Rows that memory cannot hold are left to the prox, which always enforces them.
            let outcome = polyhedral.try_for_each(|component| component.add_rows(&mut rows));
            outcome.map_or_else(|_| LinearRows::default(), |()| rows)
        })
    }
}

impl Pieces {
    /// Tells whether the operator was ready by the deadline.
    fn add_entry(
        &mut self,
        entries: &[Entry],
        index: usize,
        deadline: Option<Instant>,
    ) -> Result<bool> {
        let (owner, ref penalty) = entries[index];
        let block = penalty.block(self.n)?;
        let (name, operator) = match &penalty.kind {
            Kind::BuiltIn(name, operator) => (*name, operator),
            Kind::Custom(operator) => {
                // Clones of one `Penalty` are one function, so they merge.
                let first = entries.iter().position(|(_, other)| {
                    matches!(&other.kind, Kind::Custom(other) if Arc::ptr_eq(other, operator))
                });
                let function = Function::Custom(first.unwrap_or(index));
                self.add_part(function, &block, (owner, 1.0), "Operator");
                return Ok(true);
            }
        };
        let is_ready = operator.prepare(block.len(), deadline)?;
        for piece in operator.pieces(block.len())? {
            match piece {
                Piece::Term { .. } | Piece::Penalty(..) | Piece::Within(..)
                    if owner == Owner::Constraint =>
                {
                    let reason = format!("{name} is a penalty, but a constraint must be a set");
                    return Err(Error::Unsupported { reason });
                }
                Piece::Term { shape, weight, center } => {
                    self.add_layer(Layer { owner, shape, weight, center }, &block)?;
                }
                Piece::Bounds { lower, upper } => {
                    let bounds = Bounds { lower, upper };
                    self.add_bounds(OwnedBounds { owner, block: block.clone(), bounds, name })?;
                }
                Piece::Penalty(0.0, _) => {}
                Piece::Penalty(weight, atom) => {
                    self.add_part(Function::Penalty(atom), &block, (owner, weight), name);
                }
                Piece::Within(inner, atom) => {
                    self.add_part(
                        Function::Penalty(atom),
                        &block.select(&inner)?,
                        (owner, 1.0),
                        name,
                    );
                }
                Piece::Set(atom) => self.add_part(Function::Set(atom), &block, (owner, 1.0), name),
                Piece::Linear(set) => {
                    self.add_part(Function::Linear(set), &block, (owner, 1.0), name)
                }
            }
        }
        Ok(is_ready)
    }

    fn add_layer(&mut self, new: Layer, block: &Block) -> Result<()> {
        let Layer { owner, shape, .. } = new;
        let has_room = |layer: &Layer| {
            (layer.owner, layer.shape) == (owner, shape)
                && block.iter().all(|j| layer.weight.at(j) == 0.0)
        };
        let index = self.layers.iter().position(has_room).unwrap_or_else(|| {
            self.layers.push(Layer { owner, shape, weight: 0.0.into(), center: 0.0.into() });
            self.layers.len() - 1
        });
        self.layers[index].weight.merge(self.n, block, &new.weight, |_, new| new)?;
        self.layers[index].center.merge(self.n, block, &new.center, |_, new| new)
    }

    fn add_bounds(&mut self, new: OwnedBounds) -> Result<()> {
        let Bounds { lower, upper } = &mut self.bounds;
        lower.merge(self.n, &new.block, &new.bounds.lower, f64::max)?;
        upper.merge(self.n, &new.block, &new.bounds.upper, f64::min)?;
        let crossed = new.block.iter().find(|&j| lower.at(j) > upper.at(j));
        let (name, block) = (new.name, new.block.clone());
        self.boxes.push(new);
        let Some(variable) = crossed else { return Ok(()) };
        let (lower, upper) = (lower.at(variable), upper.at(variable));
        let is_plain = |other: &OwnedBounds| {
            other.name == "Bounds" || !other.block.iter().any(|j| j == variable)
        };
        if name == "Bounds" && self.boxes.iter().all(is_plain) {
            return Err(Error::CrossedBounds { variable, lower, upper });
        }
        Err(self.infeasible(&block, &[]))
    }

    fn add_part(
        &mut self,
        function: Function,
        block: &Block,
        share: (Owner, f64),
        name: &'static str,
    ) {
        let mut hasher = DefaultHasher::new();
        match block.as_range() {
            Some(range) => range.hash(&mut hasher),
            None => block.iter().for_each(|j| hasher.write_usize(j)),
        }
        if let Function::Linear(set) = &function {
            set.digest(&mut hasher);
        }
        let similar = self.similar.entry(hasher.finish()).or_default();
        let is_same = |part: &Part| part.block == *block && part.function == function;
        match similar.iter().find(|&&index| is_same(&self.parts[index])) {
            Some(&index) => self.parts[index].shares.push(share),
            None if block.len() == 0 => {}
            None => {
                similar.push(self.parts.len());
                self.parts.push(Part { function, block: block.clone(), shares: vec![share], name });
            }
        }
    }

    /// The coordinate-wise terms and bounds of the variables in `block`.
    fn separable(&self, block: &Block) -> Result<Separable> {
        let (len, mut terms) = (block.len(), Vec::new());
        for &Layer { owner, shape, ref weight, ref center } in &self.layers {
            let weight = weight.restricted(block)?;
            if !weight.is_zero() {
                let center = Column::new(&center.restricted(block)?, len)?;
                terms.push(Summand { owner, shape, weight: Column::new(&weight, len)?, center });
            }
        }
        let Bounds { lower, upper } = &self.bounds;
        Separable::new(terms, &Bounds::new(lower.restricted(block)?, upper.restricted(block)?), len)
    }

    /// Names the sets that act on `block`, whose indices ascend unless `parts` is empty.
    fn infeasible(&self, block: &Block, parts: &[Part]) -> Error {
        let variables: std::collections::HashSet<usize> = block.iter().collect();
        let boxes = self.boxes.iter().filter(|b| b.block.iter().any(|j| variables.contains(&j)));
        let mut constraints: Vec<String> = Vec::new();
        let sets = parts.iter().filter(|part| part.has_domain()).map(|part| part.name);
        for name in sets.chain(boxes.map(|bounds| bounds.name)) {
            if !constraints.iter().any(|listed| listed == name) {
                constraints.push(name.into());
            }
        }
        Error::Infeasible { constraints }
    }
}
