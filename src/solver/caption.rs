//! The user's names, as a summary shows them.

use std::fmt::{self, Debug, Formatter};
use std::sync::Arc;

use crate::problem::Labels;

/// With names this short, a summary fits on a screen.
const MAX_NAME: usize = 30;

/// The names that a summary uses. They are no part of a result, so all are equal.
#[derive(Clone, Default)]
pub(crate) struct Caption(pub Arc<Labels>);

impl PartialEq for Caption {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Debug for Caption {
    fn fmt(&self, formatter: &mut Formatter) -> fmt::Result {
        formatter.write_str("..")
    }
}

impl Caption {
    /// Variable j's value, after its name if it has one.
    pub(crate) fn variable(&self, j: usize, value: String) -> String {
        match self.0.variables.get(j) {
            Some(name) => format!("{} = {value}", one_line(name, MAX_NAME)),
            None => value,
        }
    }

    /// A smooth constraint's name, or else its number.
    pub(super) fn constraint(&self, k: usize) -> String {
        label(&self.0.constraints, "", k)
    }
}

pub(super) fn label(names: &[String], stem: &str, index: usize) -> String {
    names.get(index).map_or_else(|| format!("{stem}{index}"), |name| one_line(name, MAX_NAME))
}

/// Text that cannot break a line or steer a terminal, cut to `most` characters.
pub(crate) fn one_line(text: &str, most: usize) -> String {
    let shown =
        text.chars().take(most).map(|letter| if letter.is_control() { ' ' } else { letter });
    shown.chain(text.chars().nth(most).map(|_| '…')).collect()
}
