//! A front for serde, and as JSON.

use std::borrow::Cow;
use std::io::{self, BufWriter, Read, Write};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::error::Category;

use super::{FORMAT, VERSION, check_version, validated};
use crate::error::Result;
use crate::front::{Failure, Front};
use crate::number::Number;
use crate::problem::Labels;
use crate::solver::Solution;
use crate::text::{malformed, read_text};

/// The format and the version come first, so that they are judged before the layout is.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Front", expecting = "a paretoprox front")]
struct Document<'a> {
    #[serde(deserialize_with = "known_format")]
    format: Cow<'a, str>,
    #[serde(deserialize_with = "known_version")]
    version: u64,
    names: Cow<'a, [String]>,
    solutions: Cow<'a, [Solution]>,
    open_ends: Cow<'a, [usize]>,
    failures: Cow<'a, [Failure]>,
    // Serde would take a missing field for `None`.
    #[serde(deserialize_with = "Option::deserialize")]
    error_bound: Option<Number>,
    timed_out: bool,
    /// From version 2.
    #[serde(default)]
    maximized: Option<Cow<'a, [usize]>>,
    /// From version 3.
    #[serde(default)]
    variable_names: Cow<'a, [String]>,
    #[serde(default)]
    constraint_names: Cow<'a, [String]>,
    #[serde(default)]
    row_names: Cow<'a, [String]>,
}

fn known_format<'de, D: Deserializer<'de>>(input: D) -> Result<Cow<'static, str>, D::Error> {
    match String::deserialize(input)?.as_str() {
        FORMAT => Ok(FORMAT.into()),
        other => Err(de::Error::custom(format!("its format is {other:?}, and not {FORMAT:?}"))),
    }
}

fn known_version<'de, D: Deserializer<'de>>(input: D) -> Result<u64, D::Error> {
    let version = u64::deserialize(input)?;
    check_version(version).map(|()| version).map_err(de::Error::custom)
}

impl Serialize for Front {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        let document = Document {
            format: FORMAT.into(),
            version: VERSION,
            names: Cow::Borrowed(&self.names),
            solutions: Cow::Borrowed(&self.solutions),
            open_ends: Cow::Borrowed(&self.open_ends),
            failures: Cow::Borrowed(&self.failures),
            error_bound: self.error_bound.map(Number),
            timed_out: self.timed_out,
            maximized: Some(Cow::Borrowed(&self.maximized)),
            variable_names: Cow::Borrowed(self.variable_names()),
            constraint_names: Cow::Borrowed(self.constraint_names()),
            row_names: Cow::Borrowed(self.row_names()),
        };
        document.serialize(output)
    }
}

impl<'de> Deserialize<'de> for Front {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let document = Document::deserialize(input)?;
        let front = Self {
            names: document.names.into_owned(),
            labels: Labels {
                objectives: None,
                variables: document.variable_names.into_owned(),
                constraints: document.constraint_names.into_owned(),
                rows: document.row_names.into_owned(),
            },
            maximized: match document.maximized {
                None if document.version > 1 => return Err(de::Error::missing_field("maximized")),
                maximized => maximized.unwrap_or_default().into_owned(),
            },
            solutions: document.solutions.into_owned(),
            open_ends: document.open_ends.into_owned(),
            failures: document.failures.into_owned(),
            error_bound: document.error_bound.map(|Number(bound)| bound),
            timed_out: document.timed_out,
        };
        validated(front).map_err(de::Error::custom)
    }
}

impl Front {
    /// Writes the whole front as JSON, with a format version. Needs the feature `serde`.
    ///
    /// A front is also `Serialize` and `Deserialize`, with the same layout and the same checks.
    ///
    /// ```
    /// use paretoprox::{Front, Solver, catalog};
    ///
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// let front = Solver::default().front(&problem, &[3.0; 50], 10)?;
    /// let mut file = Vec::new();
    /// front.write_json(&mut file)?;
    /// assert_eq!(Front::read_json(&file[..])?, front);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn write_json(&self, writer: impl Write) -> Result<()> {
        let mut writer = BufWriter::new(writer);
        serde_json::to_writer(&mut writer, self).map_err(io::Error::from)?;
        Ok(writer.flush()?)
    }

    /// Reads, bit for bit, what [`write_json`](Self::write_json) wrote in this or an earlier release.
    ///
    /// A file that is cut, inconsistent, of another kind or of a later version gets
    /// [`Error::Format`](crate::Error::Format).
    pub fn read_json(mut reader: impl Read) -> Result<Self> {
        serde_json::from_str(&read_text(&mut reader)?).map_err(|error| match error.classify() {
            Category::Io => io::Error::from(error).into(),
            Category::Eof => malformed(format!("the file is cut short: {error}")),
            Category::Syntax => malformed(format!("the file is not valid JSON: {error}")),
            Category::Data => malformed(format!("the JSON is damaged or of another kind: {error}")),
        })
    }
}
